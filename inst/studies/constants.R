# The level and power when each tuned constant is halved and doubled. Every setting sees the same
# patterns of about 600 events, from each process in turn. The far pairs are to find a band that
# triples the intensity, and the local shift test a map with an effect of 0.3 standard deviations.
source("common.R")
source("scenes.R")

scene <- make_scenes(gaussian_field, murchison_data())$trend
settings <- function(constants) {
  rbind(
    data.frame(constant = "none", factor = 1), crossed(constant = constants, factor = c(0.5, 2))
  )
}
tests <- list(
  `far pairs` = settings(
    c("decay", "floor", "prior", "kernel", "shortest", "pivot", "clearly", "peak evidence")
  ),
  shifts = settings(c("overlap", "hot spots"))
)
map <- placebo_source(scene$Z$Z, 0.05)
band <- as.im(function(x, y) 1 + 2 * exp(-(x + y - 1)^2 / (4 * 0.08^2)), scene$Z$Z)

cells <- crossed(test = names(tests), process = processes[c(1:3, 6)], true = c(TRUE, FALSE))
study("constants", cells, function(test, process, true) {
  rejected <- replicate(runs_or_few(if (true) 200 else 60), {
    A <- standardise(map())
    departure <- if (true) 1 else if (test == "shifts") exp(0.3 * A) else band
    X <- clustered_source(process, scene$intensity * departure)()
    model <- if (test != "shifts") ppgof:::make_domain(X, scene$Z)
    seed <- sample.int(1e9, 1)
    one <- function(constant, factor) {
      old <- options(ppgof.scaled_constant = list(name = constant, factor = factor))
      on.exit(options(old))
      set.seed(seed)
      suppressWarnings(if (test == "shifts") {
        compare_covariates(X, scene$Z, A, clusters = "any", focus = "local", nsim = 39)
      } else {
        hypothesis <- ppgof:::hypothesis_part(list(domain = model))
        ppgof:::far_pairs_test(model, hypothesis, NULL, 39, profile = FALSE)$fields
      })$p.value <= 0.05
    }
    mapply(one, tests[[test]]$constant, tests[[test]]$factor)
  })
  cbind(tests[[test]], shares(rejected))
})
