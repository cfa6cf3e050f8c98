// A form beside the answer to it.

import { div } from "../../lib/dom.js";
import { choices, valuesOf } from "../../parts/forms.js";
import { empty, region } from "../../parts/states.js";

/** A field with `when(values)` is shown only while that holds. `answer` gets the values of those shown. */
export function worksheet(fields, answer) {
  const inputs = choices(
    fields.map(({ when, ...field }) => field),
    () => result.reload(),
    "card",
  );
  const result = region(() => {
    const values = valuesOf(inputs);
    for (const { name, when } of fields) {
      const control = inputs.elements[name];
      control.disabled = control.parentElement.hidden = Boolean(when) && !when(values);
    }
    const wrong = inputs.querySelector(":invalid");
    if (wrong) return div("card", empty(wrong.parentElement.firstChild.textContent, wrong.validationMessage));
    return answer(valuesOf(inputs));
  });
  result.ariaLive = "polite";
  return div("sidebar", inputs, result);
}
