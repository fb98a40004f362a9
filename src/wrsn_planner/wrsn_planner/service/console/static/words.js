// Quantities, times and states as people read them.

import { state } from "./state.js";

const formats = new Map();
const OFFSET = /^UTC([+-])(\d\d):(\d\d)$/;
const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
/** Red and green are left out, and a drone's name always stands beside its colour. */
const COLOURS = ["#0b57c2", "#7b2fb5", "#00707d", "#a3306f", "#5d5410", "#1d2a70", "#7a4630", "#44546a"];
const MODES = {
  silent: "No link", piloted: "With its pilot", grounded: "Grounded", lost: "Lost",
  adrift: "In the air, awaiting a route",
};
const PHASES = {
  identifying: "Connecting", attaching: "Connecting", checking: "Preflight check",
  holding: "Preparing", uploading: "Uploading its mission", verifying: "Verifying its mission",
  arming: "Arming", starting: "Taking off", lifting: "Taking off", switching: "Charging",
  braking: "Diverting", rerouting: "Diverting", confirming: "Diverting", turning: "Diverting",
  lowering: "Landing", landing: "Landing", disarming: "Disarming", released: "With its pilot",
};

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const number = (value) => value.toLocaleString("en");
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.round(100 * share)}%`;
export const compass = (degrees) => COMPASS.at(Math.round(degrees / 45) % 8);

export function some(names, most) {
  const more = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).join(", ") + more;
}

export function duration(seconds) {
  const whole = Math.round(Math.abs(seconds));
  const minutes = Math.round(whole / 60);
  const hours = Math.round(whole / 3600);
  const both = (large, unit, small, lesser) => `${large} ${unit}${small ? ` ${small} ${lesser}` : ""}`;
  if (whole < 100) return `${whole} s`;
  if (minutes < 60) return `${minutes} min`;
  if (hours < 24) return both(Math.floor(minutes / 60), "h", minutes % 60, "min");
  return both(number(Math.floor(hours / 24)), "d", hours < 240 ? hours % 24 : 0, "h");
}

export function energy(joules) {
  return joules < 3600 ? `${number(Math.round(joules))} J` : `${(joules / 3600).toFixed(1)} Wh`;
}

export function power(watts) {
  return Math.abs(watts) < 1 ? `${+(watts * 1000).toPrecision(3)} mW` : `${+watts.toPrecision(3)} W`;
}

function format(timeS, options) {
  // Not every browser knows a zone by its offset, such as UTC+02:00.
  const [, sign, hours, minutes] = OFFSET.exec(state.site.time_zone) ?? [];
  const offsetS = sign ? Number(`${sign}60`) * (60 * hours + Number(minutes)) : 0;
  const timeZone = sign ? "UTC" : state.site.time_zone ?? undefined;
  const key = JSON.stringify([timeZone, options]);
  if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat("en-GB", { ...options, timeZone }));
  return formats.get(key).format(1000 * (state.live.epoch_s + timeS + offsetS));
}

// Each of these takes a time on the fleet's clock, and gives it in the site's time zone.
const MINUTE = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
export const minute = (timeS) => format(timeS, MINUTE);
export const second = (timeS) => format(timeS, { ...MINUTE, second: "2-digit" });
export const day = (timeS) => format(timeS, { weekday: "short", day: "numeric", month: "short" });

export function zone(timeS) {
  if (OFFSET.test(state.site.time_zone)) return state.site.time_zone;
  return format(timeS, { ...MINUTE, timeZoneName: "short" }).split(" ").at(-1);
}

export function when(timeS) {
  return day(timeS) === day(state.live.time_s) ? minute(timeS) : `${day(timeS)}, ${minute(timeS)}`;
}

/** As an input of the type datetime-local holds it. */
export function toField(timeS) {
  const date = format(timeS, { year: "numeric", month: "2-digit", day: "2-digit" });
  return `${date.split("/").reverse().join("-")}T${minute(timeS)}`;
}

export function fromField(text) {
  const wantedS = Date.parse(`${text}Z`) / 1000;
  if (Number.isNaN(wantedS)) return null;
  // Twice, because the zone's offset may differ between the guess and the answer.
  const closer = (timeS) => timeS + wantedS - Date.parse(`${toField(timeS)}Z`) / 1000;
  return closer(closer(wantedS - state.live.epoch_s));
}

/** Round times of day between two moments, with their labels. */
export function ticks(fromS, toS, most) {
  const steps = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440].map((minutes) => 60 * minutes);
  const leastS = (toS - fromS) / most;
  const stepS = steps.find((step) => step >= leastS) ?? 86400 * Math.ceil(leastS / 86400);
  const midnightS = fromField(`${toField(fromS).slice(0, 10)}T00:00`);
  const found = [];
  for (let n = Math.ceil((fromS - midnightS) / stepS); midnightS + n * stepS <= toS; n++) {
    const timeS = midnightS + n * stepS;
    const daily = stepS >= 86400 || minute(timeS) === "00:00";
    // From noon, so that a change to summer time does not name the day before.
    found.push({ timeS, label: daily ? day(timeS + 43200).replace(/^\S+ /, "") : minute(timeS) });
  }
  return found;
}

export function colourOf(droneId) {
  return COLOURS.at(state.site.drones.indexOf(droneId) % COLOURS.length);
}

export function activity(drone) {
  if (MODES[drone.mode]) return MODES[drone.mode];
  if (drone.charging) {
    const charge = drone.sortie?.charges.find((one) => one.request_id === drone.charging);
    return `Charging ${charge?.sensor_id ?? "a sensor"}`;
  }
  if (PHASES[drone.phase]) return PHASES[drone.phase];
  if (drone.airborne || drone.armed) {
    const goal = drone.next_sensor || drone.sortie?.destination;
    return goal ? `Flying to ${goal}` : "Flying";
  }
  return drone.at ? `At ${drone.at}` : "On the ground";
}
