// The arithmetic of the calculator, for constant hazards. It knows nothing of the page.
// It follows the library step by step, and a browser test holds the two equal. The formulas are in the docstrings of
// plan_power and plan_precision, and log_rank_moments derives the variance.

const SAME = 1e-9; // two sizes that differ by this proportion are one
const STEPS = 400; // of Runge and Kutta's method, on each smooth piece of an integral
const NOBODY_LEFT = 40; // a cumulative hazard beyond which no patient remains

function normalDensity(z) {
  return Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);
}

function normalCdf(z) {
  if (Math.abs(z) > 8) return z > 0 ? 1 : 0;
  let term = z;
  let sum = z; // z + z^3/3 + z^5/(3 * 5) + ...
  for (let odd = 3; Math.abs(term) > Number.EPSILON * Math.abs(sum); odd += 2) {
    term *= (z * z) / odd;
    sum += term;
  }
  return 0.5 + sum * normalDensity(z);
}

// The lowest value from low to high at which `passes` is true, if it is true from there on.
function bisect(passes, low, high) {
  for (let halving = 0; halving < 60; halving++) {
    const middle = (low + high) / 2;
    if (passes(middle)) high = middle;
    else low = middle;
  }
  return high;
}

function normalQuantile(probability) {
  return bisect((z) => normalCdf(z) >= probability, -8, 8);
}

function roundUp(size) {
  return Math.max(1, Math.ceil(size - Math.min(size * 1e-10, 1e-6)));
}

// Several integrals at once, between the edges. `rates(t, totals)` gives their integrands, and may use the totals so far.
function integrate(rates, count, edges) {
  let totals = Array(count).fill(0);
  const ahead = (slopes, by) => totals.map((total, i) => total + by * slopes[i]);
  for (let piece = 1; piece < edges.length; piece++) {
    const step = (edges[piece] - edges[piece - 1]) / STEPS;
    for (let i = 0; i < STEPS; i++) {
      const t = edges[piece - 1] + i * step;
      const k1 = rates(t, totals);
      const k2 = rates(t + step / 2, ahead(k1, step / 2));
      const k3 = rates(t + step / 2, ahead(k2, step / 2));
      const k4 = rates(t + step, ahead(k3, step));
      totals = totals.map((total, j) => total + (step / 6) * (k1[j] + 2 * k2[j] + 2 * k3[j] + k4[j]));
    }
  }
  return totals;
}

// A design has an accrual time, or an accrual rate from which the size gives one. Without a closing date, followUp is
// Infinity, and so is cap without a limit on each patient's time.
function withSize(design, n) {
  return { ...design, n, accrualTime: design.accrualRate ? n / design.accrualRate : design.accrualTime };
}

// The proportion of patients who entered early enough to be followed for time t.
function followed({ accrualTime, followUp }, t) {
  return t <= followUp ? 1 : Math.max(0, (accrualTime + followUp - t) / accrualTime);
}

// The exact size at which a design has the patients that it needs. With an accrual rate, the two depend on each other.
function exactSize(design, needed) {
  if (!design.accrualRate) return needed(design);
  const hasEnough = (logSize) => Math.exp(logSize) >= needed(withSize(design, Math.exp(logSize)));
  const most = Math.log(1e12);
  return hasEnough(most) ? Math.exp(bisect(hasEnough, Math.log(1e-3), most)) : Infinity;
}

// The probability of leaving by a cause with this hazard, before the study ends, while `other` competes with it.
function probabilityOf(hazard, other, { accrualTime, followUp, cap }) {
  if (!hazard) return 0;
  const total = hazard + other;
  const shortest = Math.min(followUp, cap);
  const longest = Math.min(accrualTime + followUp, cap);
  const spread = longest - shortest; // the patients who entered last have follow-ups spread evenly over this range
  const cutShort = spread > 0 ? spread / accrualTime : 0;
  const meanStaying = spread > 0 ? (Math.exp(-total * shortest) * -Math.expm1(-total * spread)) / (total * spread) : 0;
  return (hazard / total) * (1 - cutShort * meanStaying - (1 - cutShort) * Math.exp(-total * longest));
}

// Two arms

function armsOf({ hazard, ratio, allocation }) {
  return [
    { hazard, share: 1 / (1 + allocation) },
    { hazard: hazard * ratio, share: allocation / (1 + allocation) },
  ];
}

function eventsPerPatient(design) {
  return armsOf(design).reduce((sum, arm) => sum + arm.share * probabilityOf(arm.hazard, design.loss, design), 0);
}

function lossesPerPatient(design) {
  return armsOf(design).reduce((sum, arm) => sum + arm.share * probabilityOf(design.loss, arm.hazard, design), 0);
}

// The mean of the log-rank statistic over the root of n, and its standard deviation.
function logRankMoments(design) {
  const [control, treated] = armsOf(design);
  const { margin, loss } = design;
  // The patients of the arm with the higher hazard are gone first, and later events compare nothing.
  const horizon = NOBODY_LEFT / (Math.max(control.hazard, treated.hazard) + loss);
  const end = Math.min(design.accrualTime + design.followUp, design.cap, horizon);
  const edges = design.followUp < end ? [0, design.followUp, end] : [0, end];

  function riskSets(t) {
    const odds = margin * design.allocation * Math.exp((control.hazard - treated.hazard) * t);
    const atRisk = [control, treated].map((arm) => followed(design, t) * Math.exp(-(arm.hazard + loss) * t));
    return { p: odds / (1 + odds), q: 1 / (1 + odds), atRisk };
  }

  const [score, information] = integrate(
    (t) => {
      const { p, q, atRisk } = riskSets(t);
      const controlEvents = control.share * atRisk[0] * control.hazard;
      const treatedEvents = treated.share * atRisk[1] * treated.hazard;
      return [q * treatedEvents - p * controlEvents, p * q * (controlEvents + treatedEvents)];
    },
    2,
    edges,
  );

  const weight = score / (2 * information);
  let variance = 0;
  for (const [index, arm] of [control, treated].entries()) {
    const [, mean, meanSquare] = integrate(
      (t, [soFar]) => {
        const { p, q, atRisk } = riskSets(t);
        const costOfRisk = (1 + weight * (q - p)) * (q * control.hazard + (p * treated.hazard) / margin);
        const atEvent = (arm === treated ? q : -p) - weight * p * q;
        const whileAtRisk = (arm === treated ? -margin * q : p) * costOfRisk;
        const growth = atRisk[index] * (atEvent * arm.hazard + whileAtRisk);
        return [whileAtRisk, growth, atRisk[index] * arm.hazard * atEvent ** 2 + 2 * soFar * growth];
      },
      3,
      edges,
    );
    variance += arm.share * (meanSquare - mean ** 2);
  }
  return { drift: Math.abs(score) / Math.sqrt(information), sd: Math.sqrt(variance / information) };
}

function criticalValue({ alpha, sides }) {
  return -normalQuantile(alpha / sides);
}

function schoenfeldEvents({ ratio, margin, ...test }, w = test.askedAllocation) {
  return (((1 + w) ** 2 / w) * (criticalValue(test) + normalQuantile(test.power)) ** 2) / Math.log(ratio / margin) ** 2;
}

function schoenfeldDrift({ ratio, margin }, events, w) {
  return (Math.sqrt(w * events) / (1 + w)) * Math.abs(Math.log(ratio / margin));
}

function powerAt(n, moments, design) {
  return normalCdf((Math.sqrt(n) * moments.drift - criticalValue(design)) / moments.sd);
}

function patientsForPower(trial) {
  const { drift, sd } = logRankMoments(trial);
  return (Math.max(criticalValue(trial) + normalQuantile(trial.power) * sd, 0) / drift) ** 2;
}

// A trial of a given size. Its formulas use the exact allocation, whatever the arms come to in whole patients.
function trialOfSize(design) {
  const trial = withSize(design, design.n);
  const onControl = clamp(Number(fixed(trial.n / (1 + trial.allocation), 0)), 1, trial.n - 1);
  return { ...trial, arms: [onControl, trial.n - onControl], events: roundUp(trial.n * eventsPerPatient(trial)) };
}

// Schoenfeld's events depend on no curve and no calendar, so any will do as a stand-in, as in the worksheet.
function planEvents(design) {
  const hazard = design.hazard ?? 1;
  const standIn = { ...design, hazard, loss: 0, accrualTime: 0, followUp: (2 * Math.LN2) / hazard, cap: Infinity };
  return planTwoArms(standIn, (trial) => schoenfeldEvents(trial, trial.allocation) / eventsPerPatient(trial));
}

// The power of those events in the worse of two trials: one in which they are common, and one in which they are rare.
function lowestPower(plan) {
  const powers = [plan.n, 100 * plan.n].map((n) => {
    const hasEvents = (followUp) => n * eventsPerPatient({ ...plan, followUp }) >= plan.events;
    return powerAt(n, logRankMoments({ ...plan, followUp: bisect(hasEvents, 0, 100 * plan.followUp) }), plan);
  });
  return Math.min(...powers);
}

// The design in whole patients, with its size before rounding and its events; or null if no size will do.
function planTwoArms(design, needed = patientsForPower) {
  const exact = exactSize(design, needed);
  if (!(exact < 1e12)) return null;
  const events = roundUp(exact * eventsPerPatient(withSize(design, exact)));

  // Rounding shifts the allocation a little, which can cost more than the extra patient brings.
  const shares = armsOf(design).map((arm) => arm.share);
  for (let size = exact; ; ) {
    const arms = shares.map((share) => roundUp(size * share));
    const trial = withSize({ ...design, allocation: arms[1] / arms[0] }, arms[0] + arms[1]);
    if (!(trial.n * (1 + SAME) < needed(trial))) return { ...trial, arms, exact, events };
    size = Math.min(arms[0] / shares[0], arms[1] / shares[1]) * (1 + SAME);
  }
}

// How many times its nominal level the type I error may be, by the formula with which the library screens a plan.
function roughErrorRatio(plan) {
  const z = criticalValue(plan);
  const odds = plan.allocation * plan.margin;
  const skewness = (plan.sign * (1 - odds)) / Math.sqrt(odds * Math.max(plan.n * eventsPerPatient(plan), 1));
  const fromSmallArms = (z ** 3 + z) / (8 * Math.min(...plan.arms));
  const factor = (skew) =>
    Math.max(1 + (normalDensity(z) / normalCdf(-z)) * ((skew * (z * z - 1)) / 6 + fromSmallArms), 0);
  const inTotal = plan.sides === 2 ? (factor(skewness) + factor(-skewness)) / 2 : 0;
  return Math.max(factor(skewness), inTotal);
}

// One arm

// The scales on which an interval is built: a function of survival, its slope, and its inverse.
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const SCALES = {
  plain: [(s) => s, () => 1, (x) => clamp(x, 0, 1)],
  log: [Math.log, (s) => 1 / s, (x) => Math.exp(Math.min(x, 0))],
  "log-log": [(s) => -Math.log(-Math.log(s)), (s) => -1 / (s * Math.log(s)), (x) => Math.exp(-Math.exp(-x))],
  arcsine: [
    (s) => Math.asin(Math.sqrt(s)),
    (s) => 0.5 / Math.sqrt(s * (1 - s)),
    (x) => Math.sin(clamp(x, 0, Math.PI / 2)) ** 2,
  ],
};
const Z_95 = normalQuantile(0.975);

function interval(survival, se, transform) {
  const [forward, slope, back] = SCALES[transform];
  const reach = Z_95 * se * slope(survival);
  return [back(forward(survival) - reach), back(forward(survival) + reach)];
}

function intervalWidth(survival, se, transform) {
  const [lower, upper] = interval(survival, se, transform);
  return upper - lower;
}

function varianceInflation(study) {
  const { hazard, loss, milestone, accrualTime, followUp } = study;
  const close = accrualTime + followUp;
  if (milestone >= close) return Infinity;
  const total = hazard + loss;
  let integral = (hazard / total) * Math.expm1(total * Math.min(milestone, followUp));
  if (milestone > followUp) {
    // Near the closing date the integrand soars. It is smooth in the logarithm of the time that is left.
    const edges = [Math.log(close - milestone), Math.log(accrualTime)];
    const rate = (logLeft) => [hazard * accrualTime * Math.exp(total * (close - Math.exp(logLeft)))];
    integral += integrate(rate, 1, edges)[0];
  }
  return integral / Math.expm1(hazard * milestone);
}

// The study that reaches a target width or standard error, or the one of a given size.
function planOneArm(design) {
  const survival = Math.exp(-design.hazard * design.milestone);
  const isTooWide = (logSe) => intervalWidth(survival, Math.exp(logSe), design.transform) >= design.width;
  const targetSe = design.se ?? Math.exp(bisect(isTooWide, -30, 30));
  const needed = (study) => (varianceInflation(study) * survival * (1 - survival)) / targetSe ** 2;
  const exact = design.n ?? exactSize(design, needed);
  if (!(exact < 1e12)) return null;
  const study = withSize(design, roundUp(exact));
  const inflation = varianceInflation(study);
  const projectedSe = Math.sqrt((inflation * survival * (1 - survival)) / study.n);
  const atRisk = study.n * survival * Math.exp(-design.loss * design.milestone) * followed(study, design.milestone);
  const projectedWidth = intervalWidth(survival, projectedSe, design.transform);
  return { ...study, survival, targetSe, inflation, projectedSe, projectedWidth, atRisk };
}
