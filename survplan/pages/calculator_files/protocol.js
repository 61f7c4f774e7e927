// The protocol text, for constant hazards. The sentences are the library's, from protocol.toml, and are chosen here as
// plan.summary() chooses them.

function words(key, values = {}) {
  const [section, name] = key.split(".");
  return WORDING[section][name].replace(/\{(\w+)\}/g, (_, placeholder) => values[placeholder]);
}

const paragraph = (...sentences) => sentences.filter(Boolean).join(" ");

function counted(number, thing, computed = false) {
  const text = numberWords(number, 1, computed);
  return text === "1" ? words(`count.${thing}`) : words(`count.${thing}s`, { count: text });
}

const ratioWords = (ratio) => numberWords(ratio, 3);

// In small whole numbers if there are such, as in "3:2".
function allocationWords(ratio) {
  const isWhole = (value) => Math.abs(value - Math.round(value)) <= 1e-9 * value;
  const control = [1, 2, 3, 4, 5, 6, 7, 8, 9].find((each) => isWhole(each * ratio));
  if (control) return `${Math.round(control * ratio)}:${control}`;
  return [ratio, 1 / ratio].map((part) => numberWords(Math.max(part, 1), 2)).join(":");
}

function withReferences(paragraphs) {
  const prose = paragraphs.join(" ");
  const cited = Object.entries(WORDING.reference).filter(([citation]) => prose.includes(citation));
  return [...paragraphs, paragraph(words("phrase.references"), ...cited.map(([, reference]) => reference))];
}

const endpointOf = (plan) => ({ endpoint: plan.endpoint || words("blank.endpoint") });
const endsWithFollowUp = (plan) => plan.followUp >= plan.cap;

function curveWords({ hazard, statedAt, unit }) {
  if (!statedAt) return `exponential, with a median of ${timeWords(Math.LN2 / hazard, unit)}`;
  return `exponential, with ${percent(Math.exp(-hazard * statedAt))} free of the event at ${timeWords(statedAt, unit)}`;
}

// Unless the analysis is by events, its own sentence has the follow-up.
function calendarSentences(plan, byEvents) {
  const time = (value) => timeWords(value, plan.unit);
  const patients = counted(plan.accrualRate ?? plan.n / plan.accrualTime, "patient", !plan.accrualRate);
  const duration = timeWords(plan.accrualTime, plan.unit, Boolean(plan.accrualRate));
  const accrual = plan.accrualTime && words("assumption.even_accrual", { duration, patients, unit: oneUnit(plan.unit) });
  if (endsWithFollowUp(plan)) return [accrual, words("assumption.capped", { cap: time(plan.cap) })];
  return [
    accrual,
    byEvents && words(plan.followUp ? "assumption.follow_up" : "assumption.no_follow_up", { follow_up: time(plan.followUp) }),
    plan.cap < Infinity && words("assumption.also_capped", { cap: time(plan.cap) }),
  ];
}

const timingOf = (plan) => ({
  final: "primary",
  follow_up: timeWords(plan.followUp, plan.unit),
  date: timeWords(plan.accrualTime + plan.followUp, plan.unit, true),
});

function analysisByCalendar(plan) {
  const key = endsWithFollowUp(plan) ? "at_end" : plan.followUp ? "after_last_entry" : "at_last_entry";
  return words(`analysis.${key}`, timingOf(plan));
}

function lossSentence(plan, key) {
  if (!plan.lost) return words("assumption.no_loss");
  return words(key, { rate: words("rate.proportion", { proportion: percent(plan.lost), at: timeWords(plan.lostBy, plan.unit) }) });
}

// Two arms

const directionOf = (plan) => (plan.sign < 0 ? "below" : "above");
const isNonInferiority = (plan) => plan.sign * Math.log(plan.margin) < 0;

function hypothesisSentence(plan) {
  const kind = plan.margin === 1 ? "superiority" : isNonInferiority(plan) ? "non_inferiority" : "beyond_margin";
  return words(`hypothesis.${kind}`, {
    level: words("hypothesis.level", { sides: plan.sides === 1 ? "one" : "two", alpha: percent(plan.alpha) }),
    direction: directionOf(plan),
    margin: ratioWords(plan.margin),
    beyond: plan.sign < 0 ? "higher" : "lower",
    blank: words("blank.margin"),
  });
}

// What the hazard ratio and the margin mean, in the terms in which the control curve was given.
function contrastSentences({ hazard, ratio, margin, statedAt, unit }) {
  const arms = { new_arm: words("phrase.on_treatment"), old_arm: words("phrase.on_control") };
  const time = (value) => timeWords(value, unit);
  if (!statedAt) {
    // In the library's order of operations, so that a median such as 2.3125 is rounded the same way.
    const [old, treated, onMargin] = [1, ratio, margin].map((factor) => Math.LN2 * (1 / factor) * (1 / hazard));
    const medians = { new: time(treated), old: time(old), difference: time(Math.abs(treated - old)) };
    return [
      ratio !== 1 && words("assumption.medians", { ...arms, ...medians }),
      margin !== 1 && words("assumption.margin_median", { median: timeWords(onMargin, unit, true) }),
    ];
  }
  const [old, treated, onMargin] = [1, ratio, margin].map((factor) => Math.exp(-factor * hazard * statedAt));
  const shares = { new: roundedPercent(treated), old: roundedPercent(old), difference: fixed(100 * Math.abs(treated - old), 1) };
  return [
    ratio !== 1 && words("assumption.proportions", { ...arms, ...shares, at: time(statedAt) }),
    margin !== 1 && words("assumption.margin_proportion", { proportion: roundedPercent(onMargin), at: time(statedAt) }),
  ];
}

function trialAssumptions(plan) {
  const blank = words(plan.margin === 1 ? "blank.effect" : "blank.expected_ratio");
  const [ofRatio, ofMargin] = contrastSentences(plan);
  return paragraph(
    plan.hasCurve && words("assumption.control", { model: curveWords(plan), blank: words("blank.source") }),
    words("assumption.ratio", { ratio: ratioWords(plan.ratio), blank }),
    plan.hasCurve && ofRatio,
    !plan.eventsAlone && ofMargin,
    words("assumption.allocation", { ratio: allocationWords(plan.askedAllocation) }),
    ...(plan.eventsAlone ? [] : [...calendarSentences(plan, true), lossSentence(plan, "assumption.loss_in_both")]),
  );
}

function eventsSize(plan, isDoubtful) {
  return paragraph(
    words("size.events_alone", { events: counted(plan.events, "event") }),
    words("size.software", { method: words("method.schoenfeld"), version: VERSION }),
    words(isDoubtful ? "size.power_doubtful" : "size.power_by_formula", { power: percent(plan.power), blank: words("blank.simulation") }),
    words("blank.patients"),
  );
}

// The target, if the design's own power is close to that.
function powerSentences({ power, achieved }) {
  const rounded = roundedPercent(achieved);
  const own = { "0.0%": words("phrase.nearly_0"), "100.0%": words("phrase.nearly_1") }[rounded] ?? rounded;
  if (Math.abs(achieved - power) <= NOTABLE_GAP) return words("size.power", { power: percent(power) });
  return paragraph(power && words("size.target", { target: percent(power) }), words("size.power", { power: own }));
}

function trialSize(plan, isDoubtful) {
  const [control, treatment] = armsOf(plan).map((arm) => roundedPercent(probabilityOf(arm.hazard, plan.loss, plan)));
  const lost = plan.n * lossesPerPatient(plan);
  const isPlain = plan.power && plan.margin === 1 && plan.askedAllocation === 1;
  return paragraph(
    words("size.two_arms", { patients: counted(plan.n, "patient"), n_control: count(plan.arms[0]), n_treatment: count(plan.arms[1]) }),
    endsWithFollowUp(plan)
      ? words("size.events_expected", { events: counted(Math.round(plan.n * eventsPerPatient(plan)), "event") })
      : words("size.events_required", { events: counted(plan.events, "event") }),
    words("size.with_event", { control, treatment }),
    lost >= 1.5 && words("size.lost", { lost: count(lost) }),
    isDoubtful ? words("blank.simulation") : powerSentences(plan),
    words("size.software", { method: words("method.asymptotic"), version: VERSION }),
    isPlain && words("size.schoenfeld", { events: counted(roundUp(schoenfeldEvents(plan)), "event") }),
  );
}

function triggerSentences(plan) {
  if (plan.eventsAlone) return [words("analysis.at_events_undated", { final: "primary", events: counted(plan.events, "event") })];
  if (endsWithFollowUp(plan)) return [analysisByCalendar(plan)];
  const most = plan.n * eventsPerPatient({ ...plan, followUp: Infinity });
  const safeCount = Math.round(most - SAFE_SDS * Math.sqrt(Math.max(most * (1 - most / plan.n), 0)));
  return [
    words("analysis.at_events", { ...timingOf(plan), events: counted(plan.events, "event") }),
    plan.events > safeCount && words("analysis.may_fall_short", { blank: words("blank.latest") }),
  ];
}

function decisionSentence(plan) {
  const direction = directionOf(plan);
  if (plan.margin === 1) {
    const reach = (criticalValue(plan) * (1 + plan.allocation)) / Math.sqrt(plan.allocation * plan.events);
    return plan.events >= FEW_AT_RISK && words("analysis.critical_ratio", { direction, ratio: fixed(Math.exp(plan.sign * reach), 3) });
  }
  return words("analysis.confidence_rule", {
    conclusion: words(isNonInferiority(plan) ? "analysis.non_inferior" : "analysis.success"),
    limit: plan.sign < 0 ? "upper" : "lower",
    level: percent(1 - (2 * plan.alpha) / plan.sides),
    direction,
    margin: ratioWords(plan.margin),
  });
}

// The library simulates a doubtful design before it states a power. The calculator cannot, so it leaves a blank.
function twoArmProtocol(plan, isDoubtful) {
  const estimation = words("analysis.estimation", { blank: words("blank.model") });
  const analysis = isNonInferiority(plan)
    ? [estimation, decisionSentence(plan), words("analysis.per_protocol", { blank: words("blank.per_protocol") })]
    : [words("analysis.intention_to_treat"), estimation, decisionSentence(plan)];
  return withReferences([
    paragraph(words("hypothesis.randomised", endpointOf(plan)), hypothesisSentence(plan)),
    trialAssumptions(plan),
    (plan.eventsAlone ? eventsSize : trialSize)(plan, isDoubtful),
    paragraph(...triggerSentences(plan), ...analysis),
  ]);
}

// One arm

function oneArmProtocol(plan) {
  const [at, level, formula] = [timeWords(plan.milestone, plan.unit), "95%", "Greenwood"];
  const target = plan.se
    ? words("hypothesis.target_se", { se: general(plan.se, 6) })
    : words("hypothesis.target_width", { level, width: general(100 * plan.width, 6) });
  const width = fixed(100 * plan.projectedWidth, 1);
  const isAtStatedPoint = (plan.statedAt ?? plan.median) === plan.milestone;
  return withReferences([
    paragraph(
      words("hypothesis.enrolled", endpointOf(plan)),
      words("hypothesis.precision", { at, target, blank: words("blank.precision") }),
    ),
    paragraph(
      words("assumption.survival", { model: curveWords(plan), blank: words("blank.source") }),
      !isAtStatedPoint && words("assumption.at_milestone", { at, proportion: roundedPercent(plan.survival) }),
      ...calendarSentences(plan, false),
      lossSentence(plan, "assumption.loss"),
    ),
    paragraph(
      words("size.one_arm", { patients: counted(plan.n, "patient") }),
      words("size.at_risk", { at, at_risk: count(plan.atRisk) }),
      words("size.projected", { formula, level, se: general(plan.projectedSe, 3), width }),
      words("size.on_average"),
      words("size.software", { method: words("method.greenwood"), version: VERSION }),
    ),
    paragraph(
      analysisByCalendar(plan),
      words("analysis.all_enrolled", { blank: words("blank.exclusions") }),
      words("analysis.interval", { level, formula, transform: plan.transform }),
    ),
  ]);
}
