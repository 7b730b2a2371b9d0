# compare_maps() and range_change(). About 400 events follow a field of range 0.15. They are
# independent; or in Thomas clusters; or in patches of range 0.05 or 0.2; or come in eight years,
# each with its own patches and with some that last. Two maps are the truth, each with its own
# errors. They are "equally good" if those have one size. A score's true value is its mean over the
# events' distribution, given the maps.
source("common.R")
source("claims-scenes.R")

dim <- c(48, 48)
field <- field_source(0.15, dim)
errors <- field_source(0.1, dim)
patches <- lapply(c(fine = 0.05, wide = 0.2), field_source, dim)

processes <- list(
  Poisson = function(eta) scattered(400, eta),
  Thomas = function(eta) {
    X <- rThomas(40 * max(exp(eta)) / mean(exp(eta)), 0.02, 10)
    X[stats::runif(X$n) < unit_image(exp(eta - max(eta)))[X]]
  },
  `fine patches` = function(eta) scattered(400, eta + patches$fine()),
  `wide patches` = function(eta) scattered(400, eta + 0.6 * patches$wide()),
  years = function(eta) {
    lasting <- 0.6 * patches$fine()
    year <- function(k) {
      cbind(as.data.frame(scattered(55, eta + lasting + 0.6 * patches$wide())), year = k)
    }
    do.call(rbind, lapply(2001:2008, year))
  }
)

judge <- function(maps, X) {
  dated <- is.data.frame(X)
  suppressMessages(suppressWarnings(compare_maps(
    lapply(maps, unit_image), X, window = square(1), folds = if (dated) "year", history = FALSE
  )))
}

true_scores <- function(map, eta) {
  chances <- c(exp(eta) / sum(exp(eta)))
  ranks <- (rank(map) - 0.5) / length(map)
  order <- order(map)
  c(
    gain = sum(chances * log2(map / mean(map))), auc = sum(chances * ranks),
    boyce = ppgof:::boyce_index(
      list(map = map[order], area = 1 + 0 * ranks, events = chances[order])
    ),
    captured = sum(chances[ranks > 0.9])
  )
}

judged <- study("maps-judged", crossed(process = names(processes)), function(process) {
  outcomes <- replicate(runs_or_few(300), {
    eta <- 0.8 * field()
    maps <- lapply(c(a = 0.5, b = 0.5, worse = 1), function(size) exp(eta + size * errors()))
    X <- processes[[process]](eta)
    result <- judge(maps, X)
    truth <- true_scores(maps$a, eta)
    own <- result$scores[1, ]
    covered <- own[paste0(names(truth), "_lo")] <= truth & truth <= own[paste0(names(truth), "_hi")]
    # The intervals are not adjusted for the third map.
    differ <- result$differences$lo > 0 | result$differences$hi < 0
    c(differ[1:2], covered)
  })
  data.frame(
    claim = c(
      "equally good maps differ", "a better map beats a worse",
      paste("the interval covers the", c("gain", "AUC", "Boyce index", "share captured"))
    ),
    runs = ncol(outcomes), kind = c("false", "power", rep("coverage", 4)), rate = rowMeans(outcomes)
  )
}, save = FALSE)
judged$scene <- judged$process

# The first of three layers moves by 0.4 standard deviations, but not beyond its range.
true_change <- function(before, after) {
  edge <- ppgof:::range_threshold(exp(c(before)), 1, 0.9)
  sum(exp(after) >= edge) / sum(exp(before) >= edge) - 1
}
shapes <- list(
  rising = function(Z) 1.0 * Z[[1]] + 0.5 * Z[[2]],
  peaked = function(Z) 0.8 * Z[[1]] - 0.5 * Z[[1]]^2 + 0.5 * Z[[2]]
)
cells <- rbind(
  crossed(response = names(shapes), process = "Poisson"),
  crossed(response = "rising", process = c("Thomas", "fine patches"))
)
changes <- study("maps-changes", cells, function(response, process) {
  outcomes <- replicate(runs_or_few(300), {
    Z <- replicate(3, field(), FALSE)
    future <- replace(Z, 1, list(pmax(Z[[1]] - 0.4, min(Z[[1]]))))
    layers <- lapply(list(Z, future), function(own) named_layers(lapply(own, unit_image)))
    fit <- suppressWarnings(
      intensity_model(processes[[process]](shapes[[response]](Z)), layers[[1]])
    )
    # The check of chance has no part in the interval, and would take most of the time.
    fit$chance <- list(p.value = 0)
    areas <- suppressWarnings(range_change(fit, layers[[2]]))$areas
    truth <- true_change(shapes[[response]](Z), shapes[[response]](future))
    c(areas$lo <= truth && truth <= areas$hi, areas$hi - areas$lo, areas$change - truth)
  })
  spread <- diff(stats::quantile(outcomes[3, ], c(0.025, 0.975)))
  data.frame(
    claim = c(
      "the interval covers the change in range", "its median width over the errors' 95 % spread"
    ),
    runs = ncol(outcomes), kind = c("coverage", "ratio"),
    rate = c(mean(outcomes[1, ]), stats::median(outcomes[2, ]) / spread), row.names = NULL
  )
}, save = FALSE)
changes$scene <- paste0(changes$process, ", ", changes$response, " response")

columns <- c("claim", "scene", "runs", "kind", "rate")
save_table(rbind(judged[columns], changes[columns]), "claims-maps")
