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
  if (arguments[1] %in% c("trials", "looks")) {
    design <- getDesignGroupSequential(kMax = 1, alpha = 0.025)
    events <- 247
    if (arguments[1] == "looks") {
      design <- getDesignGroupSequential(informationRates = c(0.5, 0.75, 1), alpha = 0.025, typeOfDesign = "asOF")
      events <- c(126, 189, 252)
    }
    work <- function() do.call(getSimulationSurvival, c(arms, list(
      design = design, directionUpper = FALSE, accrualTime = c(0, 24),
      maxNumberOfSubjects = 400, plannedEvents = events, maxNumberOfIterations = 10000, seed = 1
    )))
    result <- work()
    put("power", result$overallReject)
    put("duration", result$studyDuration)
    seconds(work, 3)
  } else if (arguments[1] == "futility") {
    work <- function() do.call(getSampleSizeSurvival, c(arms, list(
      design = getDesignGroupSequential(
        informationRates = c(0.5, 0.75, 1), alpha = 0.025, beta = 0.1, typeOfDesign = "asOF", typeBetaSpending = "bsOF"
      ), accrualTime = c(0, 24), followUpTime = 12
    )))
    put("n", work()$maxNumberOfSubjects)
    seconds(work, 10)
  } else {
    work <- function() do.call(getSampleSizeSurvival, c(arms, list(
      alpha = 0.05, sided = 2, beta = 0.2, accrualTime = c(0, 24), followUpTime = 12
    )))
    put("n", work()$maxNumberOfSubjects)
    seconds(work, 20)
  }
}
