// Figures, as people read them.

const rounded = (value) => String(Number(value.toPrecision(3)));

export const count = (number) => number.toLocaleString('en');

export function size(bytes) {
  const units = ['B', 'kB', 'MB', 'GB', 'TB', 'PB'];
  let unit = 0;
  for (; bytes >= 999.5 && unit < units.length - 1; ++unit) bytes /= 1000;
  return `${unit ? rounded(bytes) : Math.round(bytes)} ${units[unit]}`;
}

export const rate = (bytesPerSecond) => `${size(bytesPerSecond)}/s`;

export const bitRate = (bitsPerSecond) => rate(bitsPerSecond).replace('B', 'bit');

export function duration(seconds) {
  if (seconds < 0.0005) return '0 s';
  return seconds < 0.9995 ? `${Math.round(seconds * 1000)} ms` : `${rounded(seconds)} s`;
}

// "4:05" or "1:04:05".
export function clock(seconds) {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (number) => String(number).padStart(2, '0');
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}`;
}

export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
