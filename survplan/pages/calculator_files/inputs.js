// From what was typed to a design, with a sentence for each field that is wrong or doubtful.

const DAYS_IN = { days: 1, weeks: 7, months: 365.25 / 12, years: 365.25 };
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const [SMALLEST, LARGEST] = [1e-6, 1e6];
// With fewer events than this, simulation may put the power more than a point from the formula's.
const FEW_EVENTS = { equalArms: 70, unequalArms: 100 };

// `typed` maps each field's name to its text. A field has at most one error, which stops the calculation.
class Inputs {
  constructor(typed) {
    this.typed = typed;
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

  // A percentage, as a proportion. One that is below 1 is doubtful, unless such values are `usuallySmall`.
  percentage(name, { orZero = false, usuallySmall = false } = {}) {
    const value = this.number(name, this.typed[name].trim().replace(/(\d)\s*%$/, "$1"));
    if (value === 0 && orZero) return 0;
    if (value < 0.001 || value > 99.999) return this.refuse(name, "This is a percentage, above 0 and below 100.");
    if (value < 1 && !usuallySmall) {
      this.caution(name, `This is read as ${value}%. For ${percent(value)}, type ${general(100 * value, 6)}.`);
    }
    return value / 100;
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

// Accrual, follow-up and loss, which the two forms share.
function readCalendar(inputs) {
  const design = { unit: inputs.choice("unit", Object.keys(DAYS_IN)), endpoint: inputs.typed.endpoint.trim() };
  const accrual = inputs.oneOf(["accrual_time", "accrual_rate"], "the accrual");
  if (accrual === "accrual_time") design.accrualTime = inputs.positive(accrual);
  if (accrual === "accrual_rate") design.accrualRate = inputs.positive(accrual);

  design.cap = inputs.has("max_follow_up") ? inputs.positive("max_follow_up") : Infinity;
  const runsToCap = inputs.has("max_follow_up") && !inputs.has("follow_up");
  design.followUp = runsToCap ? Infinity : inputs.positive("follow_up", { orZero: true });

  design.lost = inputs.percentage("lost", { orZero: true });
  design.lostBy = design.lost ? inputs.positive("lost_by") : null;
  design.loss = design.lost ? -Math.log(1 - design.lost) / design.lostBy : 0;
  return design;
}

function readTwoArms(inputs) {
  const design = readCalendar(inputs);
  const curve = inputs.oneOf(["control_median", "control_survival"], "the control arm's curve");
  if (curve === "control_median") {
    design.hazard = Math.LN2 / inputs.positive(curve);
    if (inputs.has("control_survival_at")) inputs.refuse("control_survival_at", "This has no use with a median. Empty it.");
  } else if (curve) {
    design.statedAt = inputs.positive("control_survival_at");
    design.hazard = -Math.log(inputs.percentage(curve)) / design.statedAt;
  }
  readEffect(inputs, design, curve);

  const split = inputs.typed.treated_per_control.match(/^\s*([1-9]\d*)\s*:\s*([1-9]\d*)\s*$/);
  if (split) inputs.typed = { ...inputs.typed, treated_per_control: String(split[1] / split[2]) };
  design.allocation = design.askedAllocation = inputs.positive("treated_per_control");

  design.power = inputs.percentage("power");
  design.alpha = inputs.percentage("alpha");
  design.sides = Number(inputs.choice("sides", ["1", "2"]));
  if (design.alpha / design.sides >= 0.5) inputs.refuse("alpha", "A one-sided level must be below 50%.");
  else if (design.alpha > 0.2) inputs.caution("alpha", "This level is very lax. The usual one is 5%, two-sided.");
  if (design.power <= design.alpha) inputs.refuse("power", "The power must be above the significance level. For 80%, type 80.");
  else if (design.power < 0.5) inputs.caution("power", "Such a trial would usually fail. The usual power is 80% or 90%.");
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
  } else if (margin > 1 && ratio < 0.9) {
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
  if (design.alpha > 0.025) inputs.caution("alpha", "A margin is usually tested at a one-sided 2.5%, which is 5% with two sides.");
  if (design.alpha === 0.0125) inputs.caution("alpha", "A margin is tested on one side, here at 1.25%. For the usual 2.5%, choose one side.");
}

function readOneArm(inputs) {
  const design = readCalendar(inputs);
  design.milestone = inputs.positive("milestone");
  const curve = inputs.oneOf(["survival", "median"], "the survival curve");
  if (curve === "median") {
    design.median = inputs.positive(curve);
    design.hazard = Math.LN2 / design.median;
  } else if (curve) {
    design.statedAt = design.milestone;
    design.hazard = -Math.log(inputs.percentage(curve)) / design.milestone;
  }
  const target = inputs.oneOf(["width", "se"], "the target");
  if (target) design[target] = inputs.percentage(target);
  if (design.se >= 0.5) inputs.refuse("se", "A standard error must be below 50 percentage points.");
  design.transform = inputs.choice("transform", Object.keys(SCALES));

  if (design.milestone > design.cap) inputs.refuse("milestone", "This is past the longest follow-up of any patient.");
  if (design.milestone >= design.accrualTime + design.followUp) {
    inputs.refuse("milestone", "No patient is followed this long. It must be less than accrual plus follow-up.");
  }
  if ((design.hazard + design.loss) * design.milestone > NOBODY_LEFT) {
    inputs.refuse("milestone", "Nobody would still be at risk by this time.");
  }
  return design;
}

// Doubts that need the finished plan. The limits are the library's own.

function cautionOnCalendar(inputs, plan) {
  const longest = Math.min(plan.accrualTime + plan.followUp, plan.cap);
  const years = (Math.min(plan.accrualTime + plan.followUp, plan.accrualTime + plan.cap) * DAYS_IN[plan.unit]) / DAYS_IN.years;
  const inUnit = `Check that every time is in ${plan.unit}.`;
  if (years > 30) inputs.caution("unit", `This study lasts ${significant(years)} years. ${inUnit}`);
  if (plan.lost && (plan.lostBy > 2.5 * longest || plan.lostBy < longest / 30)) {
    inputs.caution("lost_by", `This is far from the longest follow-up, ${timeWords(longest, plan.unit)}. ${inUnit}`);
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
  if (smaller < (isEqual ? 10 : 15) || events < 10) {
    const size = `arms of ${plan.arms[0]} and ${plan.arms[1]}, and ${fixed(events, 0)} events`;
    inputs.caution(field, `With ${size}, a large-sample formula is poor. ${check}`);
  } else if (plan.events < (isEqual ? FEW_EVENTS.equalArms : FEW_EVENTS.unequalArms)) {
    inputs.caution(field, `With only ${plan.events} events, the true power may be a few points from the formula's. ${check}`);
  }
  if (roughErrorRatio(plan) > (events >= 200 ? 1.15 : 1.1)) {
    const cause = isEqual ? "so few events" : "unequal arms and few events";
    inputs.caution(field, `With ${cause}, the true type I error may be well above the nominal level. ${check}`);
  }
  return inputs.cautions.length > before;
}

function cautionOnStudy(inputs, plan) {
  cautionOnCalendar(inputs, plan);
  const noEvent = (1 - probabilityOf(plan.hazard, plan.loss, { ...plan, cap: plan.milestone })) ** plan.n;
  if (noEvent > 0.05) {
    inputs.caution("milestone", `${fixed(100 * noEvent, 0)}% of such studies see no event by then, and so have no confidence interval. Plan with an assurance, in the worksheet.`);
  } else if (plan.atRisk < 10) {
    const atRisk = general(plan.atRisk, 2);
    inputs.caution("milestone", `Only ${atRisk} patients are expected at risk by then, and below 10 the projection is poor. Check it by simulation, with the worksheet.`);
  }
}
