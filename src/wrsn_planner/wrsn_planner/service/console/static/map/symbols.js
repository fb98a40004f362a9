// A sensor's symbol for each band of time left. Shape and lightness tell them apart, not only hue.

export const SYMBOLS = [
  { fill: "#111111", path: "M-8-5-5-8 0-3 5-8 8-5 3 0 8 5 5 8 0 3-5 8-8 5-3 0z" },
  { fill: "#d9480f", path: "M0-8.5 8.5 7h-17z" },
  { fill: "#ffd23f", path: "M0-8 8 0 0 8-8 0z" },
  { fill: "#6fb1e8", quiet: "#5f9fd6", path: "M-5 0a5 5 0 1 0 10 0 5 5 0 1 0-10 0z" },
  { fill: "#ffffff", quiet: "#b4bbc5", path: "M-4.5-4.5h9v9h-9z" },
];
