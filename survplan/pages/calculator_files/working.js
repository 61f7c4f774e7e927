// The lessons' hand calculations with the reader's numbers, and the worksheet cell for the same design.

function lossStep(plan) {
  if (!plan.lost) return "Nobody is lost to follow-up, so γ = 0.";
  return `The hazard of loss to follow-up is γ = −log(1 − ${general(plan.lost, 6)}) / ${plan.lostBy} = ${significant(plan.loss)}.`;
}

function hazardWorking(plan) {
  const hazard = `${significant(plan.hazard)} per ${oneUnit(plan.unit)}`;
  if (!plan.statedAt) return `log 2 / ${significant(Math.LN2 / plan.hazard)} = ${hazard}`;
  return `−log(${general(Math.exp(-plan.hazard * plan.statedAt), 6)}) / ${plan.statedAt} = ${hazard}`;
}

function eventProbabilityWorking(hazard, plan) {
  const [lambda, mu, a, f] = [hazard, hazard + plan.loss, plan.accrualTime, plan.followUp].map(significant);
  const result = fixed(probabilityOf(hazard, plan.loss, plan), 4);
  if (plan.cap <= plan.followUp) return `(${lambda} / ${mu}) × {1 − exp(−${mu} × ${plan.cap})} = ${result}`;
  if (plan.cap < plan.accrualTime + plan.followUp) return `${result}, averaged over the dates of entry`;
  const close = significant(plan.accrualTime + plan.followUp);
  return `(${lambda} / ${mu}) × [1 − {exp(−${mu} × ${f}) − exp(−${mu} × ${close})} / (${mu} × ${a})] = ${result}`;
}

// In the order of the lesson: from events to patients for a size, and from patients to events for a power.
function twoArmSteps(plan) {
  const w = plan.askedAllocation;
  const zAlpha = fixed(criticalValue(plan), 3);
  const logRatio = `log(${significant(plan.ratio)}${plan.margin === 1 ? "" : ` / ${significant(plan.margin)}`})`;
  const factor = significant((1 + w) ** 2 / w);
  const test = `The critical value is ${zAlpha}. The allocation ratio is w = ${significant(w)}, so (1 + w)² / w = ${factor}.`;
  const [onControl, onTreatment] = armsOf(plan).map((arm) => probabilityOf(arm.hazard, plan.loss, plan));
  const mean = (onControl + w * onTreatment) / (1 + w);
  const events = plan.power ? schoenfeldEvents(plan) : plan.n * mean;
  const [d, p] = [fixed(events, 1), fixed(mean, 4)];
  const probability = () => [
    `The hazard on control is λ₀ = ${hazardWorking(plan)}. With a hazard ratio of ${significant(plan.ratio)}, the hazard on treatment is λ₁ = ${significant(plan.hazard * plan.ratio)}. ${lossStep(plan)}`,
    `The total hazard λ + γ is ${significant(plan.hazard + plan.loss)} on control and ${significant(plan.hazard * plan.ratio + plan.loss)} on treatment. A patient on control has an observed event with probability P₀ = ${eventProbabilityWorking(plan.hazard, plan)}. On treatment, P₁ = ${eventProbabilityWorking(plan.hazard * plan.ratio, plan)}. Over both arms the probability is (P₀ + w P₁) / (1 + w) = ${p}.`,
  ];
  const approximation =
    "Schoenfeld's formula is an approximation. It assumes that the hazard ratio is close to that of the null hypothesis, " +
    "and that the arms keep their planned proportions among the patients at risk.";
  const remark = `${approximation} The calculator's answer uses the log-rank statistic's own mean and variance instead. The two differ most with unequal arms, a strong effect or a wide margin.`;
  if (!plan.power) {
    const z = schoenfeldDrift(plan, events, plan.askedAllocation) - criticalValue(plan);
    const power = `Schoenfeld's formula gives z = |${logRatio}| × √(${d} / ${factor}) − ${zAlpha} = ${fixed(z, 3)}, so the power is Φ(z) = ${roundedPercent(normalCdf(z))}.`;
    return { steps: [test, ...probability(), `The trial expects D = ${count(plan.n)} × ${p} = ${d} events.`, power], remark };
  }
  const zBeta = fixed(normalQuantile(plan.power), 3);
  const steps = [test, `The normal quantile of the power is ${zBeta}. Schoenfeld's formula gives D = ${factor} × (${zAlpha} + ${zBeta})² / {${logRatio}}² = ${d} events.`];
  if (plan.eventsAlone) return { steps, remark: `The answer is D, rounded up. ${approximation}` };
  const byHand = roundUp(events / mean / (1 + w)) + roundUp(((events / mean) * w) / (1 + w));
  const size = `So n = ${d} / ${p} = ${fixed(events / mean, 1)}, and rounding up each arm gives ${count(byHand)} patients.`;
  return { steps: [...steps, ...probability(), size], remark };
}

function oneArmSteps(plan) {
  const { hazard, loss, milestone, survival, inflation, transform } = plan;
  const isSized = plan.se || plan.width;
  const exactSe = isSized ? plan.targetSe : plan.projectedSe;
  const [lambda, mu, s, se] = [hazard, hazard + loss, survival, exactSe].map(significant);
  const closedForm = `(${lambda} / ${mu}) × {exp(${mu} × ${milestone}) − 1} / {exp(${lambda} × ${milestone}) − 1}`;
  const withoutClosing = varianceInflation({ ...plan, followUp: Infinity });
  const closing =
    milestone <= plan.followUp
      ? "Every patient can be followed that long, so the closing date adds nothing."
      : `The closing date censors some patients first: only ${fixed(100 * followed(plan, milestone), 1)}% can be followed that long. Putting that into the integral raises the inflation to φ = ${fixed(inflation, 4)}.`;
  const steps = [
    `The hazard is λ = ${hazardWorking(plan)}, and survival at ${timeWords(milestone, plan.unit)} is S = ${s}. ${lossStep(plan)}`,
    `Loss to follow-up multiplies the variance by φ = ${closedForm} = ${fixed(withoutClosing, 4)}. ${closing}`,
  ];
  const [lower, upper] = interval(survival, exactSe, transform).map((limit) => fixed(limit, 4));
  const limits = `a 95% ${transform} interval from ${lower} to ${upper}`;
  const product = `${fixed(inflation, 4)} × ${s} × ${significant(1 - survival)}`;
  if (isSized) {
    const exact = (inflation * survival * (1 - survival)) / exactSe ** 2;
    steps.push(plan.se ? `The target is a standard error of ${se}.` : `A standard error of ${se}, found by trial and error, gives ${limits}, which has the target width.`);
    steps.push(`So n = φ S (1 − S) / SE² = ${product} / ${se}² = ${fixed(exact, 1)}, which rounds up to ${count(plan.n)} patients.`);
  } else steps.push(`So SE = √{φ S (1 − S) / n} = √(${product} / ${count(plan.n)}) = ${se}, which gives ${limits}.`);
  const remark =
    "Work by hand may differ a little, because it rounds each step, and takes the integral in a few coarse steps. " +
    "The width is an expected value, so about half of such studies get a wider interval. For more assurance, use the worksheet.";
  return { steps, remark };
}

// The cell of a worksheet, in Python. `values` has what was typed, and `extra` what the worksheet needs besides.
function worksheetCell(sheet, plan, values, extra) {
  const percentages = ["control_survival", "treatment_survival", "survival", "width", "lost", "power", "alpha"];
  const inputs = { unit: plan.unit, ...(plan.endpoint && { endpoint: plan.endpoint }), ...values, ...extra };
  const lines = Object.entries(inputs).map(([name, value]) => {
    if (name === "event_is_good") return "    event_is_good=True,  # or, for a bad event, test_for_harm=True";
    return `    ${name}=${JSON.stringify(percentages.includes(name) ? `${value}%` : value)},`;
  });
  return [`from survplan.worksheets import ${sheet}`, "", `sheet = ${sheet}(`, ...lines, ")", "sheet.show_plan()"].join("\n");
}

function twoArmCell(plan, inputs) {
  const extra = { sides: Number(inputs.typed.sides), ...(plan.sign > 0 && { event_is_good: true }) };
  return worksheetCell("TwoArmWorksheet", plan, inputs.values, extra);
}

function oneArmCell(plan, inputs) {
  // The worksheet needs a width, so a standard error or a size comes with the width that it gives.
  const { se, ...values } = inputs.values;
  values.width ??= Number((100 * intervalWidth(plan.survival, plan.se ?? plan.projectedSe, plan.transform)).toPrecision(se ? 10 : 3));
  return worksheetCell("SingleArmWorksheet", plan, values, { transform: plan.transform });
}
