# Twenty types with known responses, of 30 to 600 records each. Four layers of range 0.15 are
# offered, and each type responds along two directions that all share. An uneven effort follows the
# first layer and a field that is not offered. Types that "crowd" also all favour the second layer.
# The error is the standard deviation over the window of the log of the map over the truth. The
# optimism is the held-out AUC less that on new records, scored in the same way.
source("common.R")
source("claims-scenes.R")

field <- field_source(0.15, c(32, 32))
sizes <- round(exp(seq(log(30), log(600), length.out = 20)))

one_run <- function(effort, types) {
  Z <- replicate(4, field(), FALSE)
  directions <- list(Z[[1]] - 0.5 * Z[[3]], Z[[4]] + 0.4 * Z[[2]]^2)
  common <- if (types == "crowd") Z[[2]] else 0
  size <- if (types == "no response") 0 else 0.5
  truths <- replicate(20, simplify = FALSE, {
    common + stats::rnorm(1, 0, size) * directions[[1]] + stats::rnorm(1, 0, size) * directions[[2]]
  })
  bias <- if (effort == "uneven") Z[[1]] + 0.7 * field() else 0
  record <- function() {
    drawn <- Map(
      function(truth, count) as.data.frame(scattered(count, truth + bias)), truths, sizes
    )
    cbind(do.call(rbind, drawn), type = rep(1:20, sizes))
  }
  records <- record()
  later <- record()
  pixel <- ceiling(32 * later$y) + 32 * floor(32 * later$x)
  layers <- named_layers(lapply(Z, unit_image))
  vapply(c("even", "shared"), function(supposed) {
    fits <- suppressWarnings(
      intensity_model(records, layers, window = square(1), types = "type", effort = supposed)
    )
    maps <- lapply(predict(fits), `[[`, "v")
    new_auc <- function(map, k) {
      others <- if (supposed == "shared") tabulate(pixel[later$type != k], 32^2) else rep(1, 32^2)
      ppgof:::area_under_curve(c(map), others, tabulate(pixel[later$type == k], 32^2))
    }
    c(
      error = mean(mapply(function(map, truth) stats::sd(log(map) - truth), maps, truths)),
      optimism = mean(as.data.frame(fits, chance = FALSE)$auc - mapply(new_auc, maps, 1:20))
    )
  }, numeric(2))
}

cells <- rbind(
  crossed(effort = c("uneven", "even"), types = c("differ", "crowd")),
  data.frame(effort = "uneven", types = "no response")
)
study("types", cells, function(effort, types) {
  runs <- replicate(runs_or_few(20), one_run(effort, types))
  means <- apply(runs, 1:2, mean)
  data.frame(runs = dim(runs)[3], supposed = colnames(means), t(means), row.names = NULL)
})
