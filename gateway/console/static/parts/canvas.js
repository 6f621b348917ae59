// What the charts share: a sharp canvas in the page's colours, and round values for an axis.

const COLOURS = ["panel", "raised", "line", "ink", "faint", "accent", "buy", "sell", "warn"];

// Returns a function that asks for `paint(pen, width, height, colours)` at the next frame.
export function painter(canvas, paint) {
  let isAsked = false;
  let colours;

  function resolved(name) {
    canvas.style.color = `var(--${name})`;
    return [name, getComputedStyle(canvas).color];
  }

  function frame() {
    isAsked = false;
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!width || !height) return;
    colours ??= Object.fromEntries(COLOURS.map(resolved));
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
    pen.textBaseline = "middle";
    paint(pen, width, height, colours);
  }

  function repaint() {
    if (!isAsked) requestAnimationFrame(frame);
    isAsked = true;
  }

  new ResizeObserver(repaint).observe(canvas);
  addEventListener("theme", () => {
    colours = null;
    repaint();
  });
  return repaint;
}

// About `count` values from `low` to `high`, a step of 1, 2 or 5 times a power of ten apart.
export function roundValues(low, high, count, stepMin = 0) {
  const rough = Math.max((high - low) / Math.max(count, 1), stepMin);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

export function box(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(Math.round(x), Math.round(y), Math.round(width), Math.max(Math.round(height), 1));
}

export function label(pen, colour, text, x, y, align = "left") {
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}
