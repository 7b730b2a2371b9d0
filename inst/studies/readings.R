# Each reading that the papers' text allows, for the tables that we do not reproduce. Needs
# --data=FOLDER.
source("common.R")
source("canada-data.R")

gold <- murchison_data()
canada <- canada_data(option("data", if (quick) mock_canada()))

# Algorithm 2 on Murchison, with a first pilot of 0.5. The paper allows another pilot in the second
# stage, and does not say whether bandwidths are selected again on each replicate.
cells <- rbind(
  crossed(bwref = c("1.5", "2", "2.5", "nrd0"), second = c(0.25, 0.5, 1, 2), reselect = FALSE),
  crossed(bwref = c("2.5", "nrd0"), second = 0.5, reselect = TRUE)
)
study("readings-two-stage", cells, function(bwref, second, reselect) {
  both_algorithms(
    gold$X, gold$Z, replicates_or_few(c(199, if (reselect) 49 else 199)),
    pilot = list(0.5, second), bwref = utils::type.convert(bwref, as.is = TRUE), reselect = reselect
  )
})

# The two-sample power at 200 + 200 events. The second intensity is fitted to the distorted
# covariate, with g* smoothed as the events or heavily; or it is the first curve, read at the
# distorted covariate. For Murchison the text has d = 0.5, 2, 5, 10 and the table 0.5 to 2.
models <- list(
  Murchison = c(gold, distorted = function(Z, d) Z + d * exp(-Z)),
  Canada = list(
    X = canada$fires, Z = canada$temperature,
    distorted = function(Z, d) Z + d / Z
  )
)
readings <- c("fitted again", "fitted again, heavy g*", "same curve")
cells <- rbind(
  crossed(model = "Murchison", reading = readings, d = c(0.5, 1, 1.5, 2, 5, 10)),
  crossed(model = "Canada", reading = readings, d = c(50, 100, 200, 300))
)
study("readings-two-sample", cells, function(model, reading, d) {
  data <- models[[model]]
  bwref <- if (reading == readings[2]) "nrd0"
  fit <- function(Z) suppressWarnings(intensity_covariate(data$X, Z, bwref = bwref))
  other <- data$distorted(data$Z, d)
  if (reading == "same curve") {
    other$v[] <- as.function(fit(data$Z))(c(other$v)) + 1e-12
  } else {
    other <- predict(fit(other))
  }
  test <- function(patterns) compare_patterns(patterns, covariate = data$Z, nsim = 99)
  rate(patterns_source(list(predict(fit(data$Z)), other), "200 + 200"), test, 250)
})
