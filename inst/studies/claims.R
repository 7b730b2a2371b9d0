# Is what we print true? Each kind of claim is counted in scenes where it is wrong, and in some
# where it is right. It is *false* when it is wrong and comes with no warning or printed caution.
# The claims about periods are in claims-periods.R.
# With --data=FOLDER the real patterns include those of that folder.
source("common.R")
source("scenes.R")
source("real.R")
source("claims-scenes.R")

most_runs <- runs_or_few(as.integer(option("runs", 300)))

# The value of `code`, with whether it `warned`.
heeding <- function(code) {
  heard <- new.env()
  value <- withCallingHandlers(suppressMessages(code), warning = function(w) {
    # Warnings about the reading of the data say nothing of a claim.
    if (grepl("p-value|too few|cluster", conditionMessage(w))) heard$warned <- TRUE
    invokeRestart("muffleWarning")
  })
  c(value, list(warned = isTRUE(heard$warned)))
}

# `one` gives a named vector for each run. Its names are claims, and each has a `kind`.
tally <- function(one, kind, runs = most_runs) {
  outcomes <- do.call(cbind, lapply(seq_len(runs), one))
  data.frame(claim = rownames(outcomes), runs, kind, rate = rowMeans(outcomes), row.names = NULL)
}

# The covariates that an explanation names with no condition on the events.
with_evidence <- function(result) {
  setdiff(
    result$covariates$name[result$covariates$selected],
    c(names(result$if_independent), result$doubtful)
  )
}

explained <- function(data) {
  result <- suppressMessages(suppressWarnings(explain_pattern(data$X, data$layers, nsim = 1)))
  list(
    chance = result$chance$p.value <= 0.05, named = with_evidence(result),
    selected = result$covariates$name[result$covariates$selected]
  )
}

patterns <- all_patterns(36)

placebos <- rbind(
  crossed(events = c("patches", "real"), layers = "climate", count = c(1, 3, 12)),
  crossed(events = "real", layers = "real", count = c(1, 3, 12)),
  data.frame(
    events = c("clusters", "patches", "patches"), layers = c("real", "classes", "angles"), count = 3
  )
)
placebos <- study("claims-placebos", placebos, function(events, layers, count) {
  draw <- placebo_scene(events, layers, count, patterns)
  tally(function(run) {
    found <- explained(draw(run))
    c(`beats chance` = found$chance, `is selected` = length(found$named) > 0)
  }, "false")
}, save = FALSE)
placebos$scene <- with(placebos, sprintf("%s events; %d unrelated %s", events, count, layers))

true_layer <- data.frame(scene = "one of 12 climate layers is true")
truths <- study("claims-truths", true_layer, function(...) {
  climate <- climate_source()
  tally(function(run) {
    layers <- replicate(12, climate(), FALSE)
    X <- scattered(300, 0.7 * layers[[1]] / stats::sd(layers[[1]]))
    found <- explained(list(X = X, layers = named_layers(lapply(layers, unit_image))))
    c(
      `beats chance` = found$chance, `is selected` = "layer1" %in% found$named,
      `is selected, with or without a warning` = "layer1" %in% found$selected
    )
  }, "power")
}, save = FALSE)

omitted <- data.frame(
  scene = c(
    "nothing is left out", "a field of range 0.05 is left out", "a field of range 0.2 is left out"
  ),
  size = c(0, 0.5, 0.5), range = c(0.05, 0.05, 0.2)
)
sufficient <- study("claims-sufficient", omitted, function(scene, size, range) {
  fields <- lapply(c(0.15, range), field_source)
  tally(function(run) {
    Z <- lapply(fields, function(draw) draw())
    Z <- lapply(Z, function(z) z / stats::sd(z))
    X <- scattered(600, 1.5 * Z[[1]] + size * Z[[2]])
    result <- heeding(gof_covariate(X, unit_image(Z[[1]]), clusters = "any", nsim = 99))
    said <- c(
      sufficient = result$verdict == "sufficient", insufficient = result$verdict == "insufficient"
    )
    said & !result$warned
  }, if (size == 0) c("power", "false") else c("false", "power"))
}, save = FALSE)

responses <- list(
  `a strong response` = function(Z) 1.5 * Z[[1]] - 0.8 * Z[[2]]^2,
  `a mild response` = function(Z) 0.6 * Z[[1]] - 0.3 * Z[[2]]^2,
  `a mild response, with clusters` = function(Z) 0.6 * Z[[1]] - 0.3 * Z[[2]]^2
)

# A model of four layers, with its `truth`.
model_source <- function(scene, count) {
  layer <- field_source(0.15, c(32, 32))
  lumps <- field_source(0.06, c(32, 32))
  function() {
    Z <- replicate(4, layer(), FALSE)
    eta <- responses[[scene]](Z)
    X <- scattered(count, eta + 0.7 * grepl("clusters", scene) * lumps())
    fit <- suppressWarnings(intensity_model(X, named_layers(lapply(Z, unit_image))))
    list(fit = fit, truth = exp(eta) / mean(exp(eta)), X = X, Z = Z)
  }
}

# The errors are those at the places that have at least a tenth of the mean intensity. A band is
# that of the first layer, whose true curve is a line through its mean at the events.
errors <- study("claims-errors", data.frame(scene = names(responses)), function(scene) {
  draw <- model_source(scene, 500)
  tally(function(run) {
    model <- draw()
    map <- predict(model$fit, se = TRUE)
    suitable <- model$truth > 0.1
    error <- abs(log(map$v / mean(map$v) / model$truth))[suitable]
    se <- attr(map, "se")$v[suitable]
    curve <- subset(as.data.frame(model$fit, curves = TRUE), covariate == "layer1")
    at_events <- unit_image(model$Z[[1]])[model$X]
    curve <- curve[findInterval(curve$value, range(at_events)) == 1, ]
    truth <- exp(responses[[scene]](list(curve$value - mean(at_events), 0)))
    c(
      `1.96 se covers` = mean(error < 1.96 * se),
      `a band covers` = mean(curve$lo < truth & truth < curve$hi),
      `median se over the true error` = stats::median(se) / sqrt(mean(error^2))
    )
  }, c("coverage", "coverage", "ratio"))
}, save = FALSE)

deviations <- study("claims-deviations", data.frame(scene = names(responses)), function(scene) {
  draw <- model_source(scene, 200)
  tally(function(run) {
    p <- check_poisson(draw()$fit, nsim = 19)$p.value
    c(`dclf.test() rejects` = p[2] <= 0.05, `mad.test() rejects` = p[4] <= 0.05)
  }, if (grepl("clusters", scene)) "power" else "false")
}, save = FALSE)

# The events follow one field. A second pattern does too, and a second field has no effect.
follows <- list(
  `independent events` = function(eta) scattered(300, eta),
  `clustered events` = function(eta) scattered(300, eta + field_source(0.05, dim(eta))())
)
cells <- crossed(events = names(follows), clusters = c("NULL", "any"))
comparisons <- study("claims-comparisons", cells, function(events, clusters) {
  field <- field_source(0.15, c(32, 32))
  clusters <- if (clusters == "any") clusters
  tally(function(run) {
    Z <- list(field(), field())
    X <- replicate(2, follows[[events]](0.8 * Z[[1]]), FALSE)
    Z <- lapply(Z, unit_image)
    made <- function(test, ...) {
      result <- heeding(test(X[[1]], ..., clusters = clusters, nsim = 99))
      result$p.value <= 0.05 && !result$warned && length(ppgof:::doubts_of(result)) == 0
    }
    c(
      `the map matters` = made(compare_covariates, Z[[1]], Z[[2]]),
      `the patterns differ` = made(compare_patterns, X[[2]]),
      `the responses differ` = made(compare_patterns, X[[2]], covariate = Z[[1]])
    )
  }, "false")
}, save = FALSE)
comparisons$scene <- with(comparisons, paste0(events, "; clusters = ", clusters))

# Three unrelated layers, for a model of values at points and for one type under a shared effort.
# The second type stands for all the others.
others <- data.frame(scene = c("values at points", "one type, with shared effort"))
others <- study("claims-others", others, function(scene) {
  climate <- climate_source(c(32, 32))
  patches <- field_source(0.3, c(32, 32))
  tally(function(run) {
    layers <- named_layers(replicate(3, unit_image(climate()), FALSE))
    table <- function(X, ...) cbind(as.data.frame(X), lapply(layers, `[`, X), ...)
    fit <- suppressWarnings(if (scene == "values at points") {
      intensity_model(
        table(scattered(300, 0.7 * patches())), names(layers), baseline = table(runifpoint(2000)),
        window = square(1)
      )
    } else {
      effort <- layers[[1]]$v
      records <- rbind(
        table(scattered(150, effort + 0.7 * patches()), type = "a"),
        table(scattered(1000, effort), type = "b")
      )
      intensity_model(records, layers, window = square(1), types = "type", effort = "shared")$a
    })
    c(`beats chance` = check_chance(fit, nsim = 19)$p.value <= 0.05)
  }, "false")
}, save = FALSE)

parts <- list(placebos, others, truths, sufficient, errors, deviations, comparisons)
save_table(
  do.call(rbind, lapply(parts, `[`, c("claim", "scene", "runs", "kind", "rate"))), "claims"
)
