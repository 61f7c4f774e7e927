# The R side of speed.py. Usage: Rscript peers.R JOB [FILE]. It prints "name value ..." lines.
arguments <- commandArgs(trailingOnly = TRUE)
put <- function(name, values) cat(name, format(values, digits = 15), "\n")
seconds <- function(work, repeats) {
  put("seconds", min(replicate(repeats, {
    start <- Sys.time()
    work()
    as.numeric(Sys.time() - start, units = "secs")
  })))
}
arms <- list(lambda2 = log(2) / 12, hazardRatio = 0.7, dropoutRate1 = 0.05, dropoutRate2 = 0.05, dropoutTime = 12)

if (arguments[1] == "survfit") {
  library(survival)
  put("version", packageDescription("survival")$Version)
  times <- seq(0.4, 8, length.out = 20)
  curve <- function(time, event) summary(survfit(Surv(time, event) ~ 1, timefix = FALSE), times = times, extend = TRUE)
  sample <- read.csv(arguments[2])
  fit <- curve(sample$time, sample$event)
  put("survival", fit$surv)
  put("se", fit$std.err)
  seconds(function() for (i in 1:10000) {
    own <- rexp(1000, 0.35)
    limit <- pmin(rexp(1000, 0.03), 9 - runif(1000, 0, 4))
    curve(pmin(own, limit), own <= limit)
  }, 1)
} else {
  suppressMessages(library(rpact))
  put("version", packageDescription("rpact")$Version)
  if (arguments[1] == "trials") {
    work <- function() do.call(getSimulationSurvival, c(arms, list(
      design = getDesignGroupSequential(kMax = 1, alpha = 0.025), directionUpper = FALSE, accrualTime = c(0, 24),
      maxNumberOfSubjects = 400, plannedEvents = 247, maxNumberOfIterations = 10000, seed = 1
    )))
    result <- work()
    put("power", result$overallReject)
    put("duration", result$studyDuration)
    seconds(work, 3)
  } else {
    work <- function() do.call(getSampleSizeSurvival, c(arms, list(
      alpha = 0.05, sided = 2, beta = 0.2, accrualTime = c(0, 24), followUpTime = 12
    )))
    put("n", work()$maxNumberOfSubjects)
    seconds(work, 20)
  }
}
