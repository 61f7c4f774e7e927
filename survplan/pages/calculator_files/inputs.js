// From what was typed to a design, with a sentence for each field that is wrong or doubtful.
// The thresholds that are not defined here are the library's, from thresholds.py.

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const [SMALLEST, LARGEST] = [1e-6, 1e6];
// With fewer events than this, simulation may put the power more than a point from the formula's.
const FEW_EVENTS = { equalArms: 70, unequalArms: MOST_EVENTS_CHECKED };

// `typed` maps each field's name to its text. A field has at most one error, which stops the calculation.
// `settled` has the fields in which a bare number below 1 is known to be a percentage.
class Inputs {
  constructor(typed, settled) {
    this.typed = typed;
    this.settled = settled;
    this.values = {};
    this.errors = {};
    this.cautions = [];
  }

  refuse(name, sentence) {
    this.errors[name] ??= sentence;
    return NaN;
  }

  caution(name, sentence) {
    this.cautions.push([name, sentence]);
  }

  get failed() {
    return Object.keys(this.errors).length > 0;
  }

  has(name) {
    return this.typed[name].trim() !== "";
  }

  number(name, text = this.typed[name].trim()) {
    if (text === "") return this.refuse(name, "This needs a value.");
    if (/^[1-9]\d{0,2},\d{3}$/.test(text)) {
      return this.refuse(name, "The comma could mark thousands or decimals. Leave it out, or use a point.");
    }
    const withPoint = text.replace(",", ".");
    if (!NUMBER.test(withPoint)) return this.refuse(name, "Type a plain number, such as 12 or 0.7.");
    return (this.values[name] = Number(withPoint));
  }

  positive(name, { orZero = false } = {}) {
    const value = this.number(name);
    if (value === 0 && orZero) return 0;
    if (value <= 0) return this.refuse(name, orZero ? "This cannot be negative." : "This must be above 0.");
    if (value < SMALLEST || value > LARGEST) return this.refuse(name, "This must be from 0.000001 to 1,000,000.");
    return value;
  }

  // A percentage, as a proportion. A bare 0.05 could be either, so it needs its % sign.
  percentage(name, { orZero = false } = {}) {
    const value = this.number(name, this.typed[name].trim().replace(/(\d)\s*%$/, "$1"));
    if (value === 0 && orZero) return 0;
    if (value < 0.001 || value > 99.999) return this.refuse(name, "This is a percentage, above 0 and below 100.");
    if (value < 1 && !this.typed[name].includes("%")) {
      const ifProportion = `For ${percent(value)}, type ${general(100 * value, 6)}.`;
      if (!this.settled.has(name)) return this.refuse(name, `${ifProportion} If you do mean ${value}%, type the % sign.`);
      this.caution(name, `This is read as ${value}%. ${ifProportion}`);
    }
    return value / 100;
  }

  patients() {
    const n = this.positive("patients");
    return Number.isInteger(n) && n > 1 ? n : this.refuse("patients", "This must be a whole number, and at least 2.");
  }

  choice(name, options) {
    if (options.includes(this.typed[name])) return this.typed[name];
    return this.refuse(name, "Choose one of the options.");
  }

  // The name of the one field that is filled in, among several ways of saying one thing.
  oneOf(names, thing) {
    const given = names.filter((name) => this.has(name));
    if (given.length === 0) this.refuse(names[0], `Give ${thing}, in this field or in another of this group.`);
    if (given.length > 1) for (const name of given) this.refuse(name, `Give ${thing} in one way only: empty a field.`);
    return given.length === 1 ? given[0] : null;
  }
}

const CALENDAR = ["accrual_time", "accrual_rate", "follow_up", "max_follow_up"];
const readStudy = (inputs) => ({ unit: inputs.choice("unit", Object.keys(DAYS_IN)), endpoint: inputs.typed.endpoint.trim() });

// Accrual, follow-up and loss, which the two forms share. The analysis uses no time after the `horizon`.
function readCalendar(inputs, design, horizon = Infinity) {
  design.cap = inputs.has("max_follow_up") ? inputs.positive("max_follow_up") : Infinity;
  const runsToCap = inputs.has("max_follow_up") && !inputs.has("follow_up");
  design.followUp = runsToCap ? Infinity : inputs.positive("follow_up", { orZero: true });

  if (inputs.has("accrual_time") || inputs.has("accrual_rate")) {
    const accrual = inputs.oneOf(["accrual_time", "accrual_rate"], "the accrual");
    if (accrual) design[accrual === "accrual_time" ? "accrualTime" : "accrualRate"] = inputs.positive(accrual);
  } else if (design.followUp < Math.min(design.cap, horizon)) {
    inputs.refuse("accrual_time", "Give the accrual. Or, if every patient is followed for the same time, give that time as the longest follow-up, and empty the other follow-up.");
  } else {
    // Even the last patient is followed for long enough, so it does not matter when the patients enter.
    design.cap = inputs.values.max_follow_up = Math.min(design.cap, design.followUp);
    [design.accrualTime, design.followUp] = [0, Infinity];
    delete inputs.values.follow_up;
  }

  design.lost = inputs.has("lost") ? inputs.percentage("lost", { orZero: true }) : 0;
  design.lostBy = design.lost ? inputs.positive("lost_by") : null;
  design.loss = design.lost ? -Math.log(1 - design.lost) / design.lostBy : 0;
}

// Without the control arm's curve, or without any calendar, only the events can be found.
function readTwoArms(inputs) {
  const design = readStudy(inputs);
  const curves = ["control_median", "control_survival"];
  const needsCurve = [...curves, "patients", "treatment_median", "treatment_survival"].some((name) => inputs.has(name));
  const curve = needsCurve ? inputs.oneOf(curves, "the control arm's curve") : null;
  if (curve === "control_survival") {
    design.statedAt = inputs.positive("control_survival_at");
    design.hazard = -Math.log(inputs.percentage(curve)) / design.statedAt;
  } else if (inputs.has("control_survival_at")) {
    inputs.refuse("control_survival_at", "This has no use without a percentage free of the event. Give that, or empty this.");
  } else if (curve) design.hazard = Math.LN2 / inputs.positive(curve);
  readEffect(inputs, design, curve);

  design.hasCurve = Boolean(curve);
  design.eventsAlone = !inputs.has("patients") && !(curve && CALENDAR.some((name) => inputs.has(name)));
  const unused = [...CALENDAR, "lost"].find((name) => inputs.has(name) && inputs.typed[name].trim() !== "0");
  if (!design.eventsAlone) readCalendar(inputs, design);
  else if (unused) {
    const missing = curve ? "the accrual and follow-up" : "the control arm's curve";
    inputs.caution(unused, `Accrual, follow-up and loss cannot affect the events, and are not used. To find the patients too, give ${missing}.`);
  }

  const split = inputs.typed.treated_per_control.match(/^\s*([1-9]\d*)\s*:\s*([1-9]\d*)\s*$/);
  if (split) inputs.typed = { ...inputs.typed, treated_per_control: String(split[1] / split[2]) };
  design.allocation = design.askedAllocation = inputs.positive("treated_per_control");

  const goal = inputs.oneOf(["power", "patients"], "the power or the patients");
  if (goal === "power") design.power = inputs.percentage(goal);
  if (goal === "patients") design.n = inputs.patients();
  design.alpha = inputs.percentage("alpha");
  design.sides = Number(inputs.choice("sides", ["1", "2"]));
  if (design.alpha / design.sides >= 0.5) inputs.refuse("alpha", "A one-sided level must be below 50%.");
  else if (design.alpha > HIGH_ALPHA) inputs.caution("alpha", "This level is very lax. The usual one is 5%, two-sided.");
  if (design.power <= design.alpha) inputs.refuse("power", "The power must be above the significance level. For 80%, type 80.");
  else if (design.power < LOW_POWER) inputs.caution("power", "Such a trial would often miss a real effect. The usual power is 80% or 90%.");
  if (design.margin !== 1) testOnOneSide(inputs, design);
  return design;
}

// The hazard ratio, the margin, and the sign of the effect: -1 for a hazard ratio below the margin.
function readEffect(inputs, design, curve) {
  design.margin = inputs.has("margin") ? inputs.positive("margin") : 1;
  const ways = ["hazard_ratio", "treatment_median", "treatment_survival"];
  const armsAlike = inputs.has("margin") && !ways.some((name) => inputs.has(name));
  const effect = (design.effect = armsAlike ? "hazard_ratio" : inputs.oneOf(ways, "the effect"));
  if (armsAlike) design.ratio = inputs.values.hazard_ratio = 1;
  else if (effect === "hazard_ratio") design.ratio = inputs.positive(effect);
  else if (effect === "treatment_median") design.ratio = Math.LN2 / inputs.positive(effect) / design.hazard;
  else if (effect && curve === "control_median") inputs.refuse(effect, "This needs control's survival at the same time.");
  else if (effect) design.ratio = -Math.log(inputs.percentage(effect)) / design.statedAt / design.hazard;

  const { ratio, margin } = design;
  design.sign = ratio < margin ? -1 : 1;
  if (Math.abs(Math.log(ratio / margin)) < SAME) {
    const remedy = margin === 1 ? "For a non-inferiority trial, give a margin." : "It must differ from the margin.";
    inputs.refuse(effect, `This is the hazard ratio of the null hypothesis, so no size gives power. ${remedy}`);
  } else if (margin > 1 && ratio > margin) {
    inputs.refuse(effect, "The treatment is assumed to be worse than the margin, so no size can show non-inferiority.");
  } else if (margin > 1 && ratio < BEST_RATIO_FOR_NON_INFERIORITY) {
    inputs.caution(effect, "This assumes that treatment is much better than control. If it is only as good, the trial is far too small: set the hazard ratio to 1.");
  } else if (ratio > margin) {
    inputs.caution(effect, "The trial will look for a higher hazard on treatment. That is right only for a good event, such as recovery, or to show harm.");
  }
  if (ratio > 10 || ratio < 0.1) inputs.caution(effect, `The hazard ratio is ${significant(ratio)}. A reduction of 30% is a ratio of 0.7.`);
  if (margin > 3 || margin < 1 / 3) inputs.caution("margin", "The margin is a hazard ratio, such as 1.3, and not a percentage.");
}

// A test against a margin is one-sided, so it uses one side of a two-sided level, as the worksheet does.
function testOnOneSide(inputs, design) {
  design.alpha /= design.sides;
  design.sides = 1;
  if (design.alpha > USUAL_ONE_SIDED) inputs.caution("alpha", "A margin is usually tested at a one-sided 2.5%, which is 5% with two sides.");
  if (design.alpha === USUAL_ONE_SIDED / 2) inputs.caution("alpha", "A margin is tested on one side, here at 1.25%. For the usual 2.5%, choose one side.");
}

function readOneArm(inputs) {
  const design = { ...readStudy(inputs), milestone: inputs.positive("milestone") };
  readCalendar(inputs, design, design.milestone);
  const curve = inputs.oneOf(["survival", "median"], "the survival curve");
  if (curve === "median") {
    design.median = inputs.positive(curve);
    design.hazard = Math.LN2 / design.median;
  } else if (curve) {
    design.statedAt = design.milestone;
    design.hazard = -Math.log(inputs.percentage(curve)) / design.milestone;
  }
  const target = inputs.oneOf(["width", "se", "patients"], "the target or the patients");
  if (target === "patients") design.n = inputs.patients();
  else if (target) design[target] = inputs.percentage(target);
  if (design.se >= 0.5) inputs.refuse("se", "A standard error must be below 50 percentage points.");
  design.transform = inputs.choice("transform", Object.keys(SCALES));

  if (design.milestone > design.cap) inputs.refuse("milestone", "This is past the longest follow-up of any patient.");
  if (design.milestone >= (design.n ? withSize(design, design.n) : design).accrualTime + design.followUp) {
    inputs.refuse("milestone", "No patient is followed this long. It must be less than accrual plus follow-up.");
  }
  if ((design.hazard + design.loss) * design.milestone > NOBODY_LEFT) {
    inputs.refuse("milestone", "Nobody would still be at risk by this time.");
  }
  return design;
}

// Doubts that need the finished plan

function cautionOnCalendar(inputs, plan) {
  const inYears = (time) => (time * DAYS_IN[plan.unit]) / DAYS_IN.years;
  const longest = Math.min(plan.accrualTime + plan.followUp, plan.cap);
  const years = inYears(plan.accrualTime + Math.min(plan.followUp, plan.cap));
  const inUnit = `Check that every time is in ${plan.unit}.`;
  if (years > MOST_YEARS) inputs.caution("unit", `This study lasts ${significant(years)} years. ${inUnit}`);
  // A small loss over a short time is ordinary, so a short time is doubted only if it makes the annual loss high.
  const isShort = 6 * plan.lostBy < longest && inYears(plan.lostBy) < 0.5 && 1 - Math.exp(-plan.loss / inYears(1)) > HIGH_ANNUAL_RATE;
  const isLong = inYears(plan.lostBy) > 10 || (inYears(plan.lostBy) > 2 && plan.lostBy > 1.25 * longest);
  if (isShort || isLong) {
    inputs.caution("lost_by", `${timeWords(plan.lostBy, plan.unit)} is unusual here, where the longest follow-up is ${timeWords(longest, plan.unit, true)}. ${inUnit}`);
  }
}

// Returns whether the formula's power or level is in doubt, which only the worksheet's simulation can settle.
function cautionOnTrial(inputs, plan) {
  cautionOnCalendar(inputs, plan);
  const [smaller, larger] = [Math.min(...plan.arms), Math.max(...plan.arms)];
  const isEqual = larger - smaller <= 1;
  const events = plan.n * eventsPerPatient(plan);
  const field = isEqual ? plan.effect : "treated_per_control";
  const check = "Check it by simulation, with the worksheet.";
  const before = inputs.cautions.length;
  if (smaller < (isEqual ? FEW_AT_RISK : LEAST_UNEQUAL_ARM) || events < FEW_AT_RISK) {
    const size = `arms of ${plan.arms[0]} and ${plan.arms[1]}, and ${counted(Math.round(events), "event")}`;
    inputs.caution(field, `With ${size}, a large-sample formula is poor. ${check}`);
  } else if (plan.events < (isEqual ? FEW_EVENTS.equalArms : FEW_EVENTS.unequalArms)) {
    inputs.caution(field, `With only ${plan.events} events, the true power may be a few points from the formula's. ${check}`);
  }
  // The rough formula can be too low by this much.
  if (roughErrorRatio(plan) + (events >= 200 ? 0.15 : 0.2) > TOO_HIGH) {
    const cause = isEqual ? "so few events" : "unequal arms and few events";
    inputs.caution(field, `With ${cause}, the true type I error may be well above the nominal level. ${check}`);
  }
  return inputs.cautions.length > before;
}

function cautionOnEvents(inputs, plan) {
  const lowest = lowestPower(plan);
  const isDoubtful = lowest < normalCdf(schoenfeldDrift(plan, plan.events, plan.allocation) - criticalValue(plan)) - WARNED_GAP;
  const advice = "To find a size that has the full power, give the control arm's curve and the follow-up.";
  if (isDoubtful) inputs.caution(plan.effect, `The formula for the events alone is inexact here: the power may be only ${fixed(100 * lowest, 0)}%. ${advice}`);
  return isDoubtful;
}

function cautionOnStudy(inputs, plan) {
  cautionOnCalendar(inputs, plan);
  const noEvent = (1 - probabilityOf(plan.hazard, plan.loss, { ...plan, cap: plan.milestone })) ** plan.n;
  if (noEvent > OFTEN_NO_EVENT) {
    inputs.caution("milestone", `${fixed(100 * noEvent, 0)}% of such studies see no event by then, and so have no confidence interval. Plan with an assurance, in the worksheet.`);
  } else if (plan.atRisk < FEW_AT_RISK) {
    const atRisk = general(plan.atRisk, 2);
    inputs.caution("milestone", `Only ${atRisk} patients are expected at risk by then, and below ${FEW_AT_RISK} the projection is poor. Check it by simulation, with the worksheet.`);
  }
}
