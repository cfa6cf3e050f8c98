// The theme's colours and type, for drawing on a canvas.

/** A function, so that a chart that is drawn again follows a change between light and dark. */
export function colour(name, opacity = 1) {
  const alpha = Math.round(255 * opacity)
    .toString(16)
    .padStart(2, "0");
  return () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim() + alpha;
}

export const font = (scale = 1) => `${11 * scale}px Inter, system-ui, sans-serif`;
