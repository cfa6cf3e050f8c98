// The API key: where it is kept, and asking for it.

// Several services may share an origin, each under its own prefix.
const NAME = `busyhour-key:${location.pathname}`;
const dialog = document.querySelector("#key-prompt");
const forget = document.querySelector("#forget-key");
let asking = null;

export const currentKey = () => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME);

/** Resolves to whether a key was given. Requests that are refused together share one prompt. */
export function askForKey() {
  asking ??= new Promise((resolve) => {
    const form = dialog.querySelector("form");
    form.reset();
    dialog.querySelector("#key-refused").hidden = !currentKey();
    dialog.returnValue = "";
    dialog.onclose = () => {
      const given = dialog.returnValue === "given";
      keep(given ? form.key.value.trim() : null, form.keep.checked ? localStorage : sessionStorage);
      asking = null;
      resolve(given);
    };
    dialog.showModal();
  });
  return asking;
}

function keep(key, storage) {
  sessionStorage.removeItem(NAME);
  localStorage.removeItem(NAME);
  if (key) storage.setItem(NAME, key);
  forget.hidden = !key;
}

forget.hidden = !currentKey();
forget.onclick = () => {
  keep(null);
  location.reload();
};
