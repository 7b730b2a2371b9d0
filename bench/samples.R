# compare_patterns() for ten times the samples, each with its own window and 5,000 events.
source("common.R")

sample_scene <- function(count) {
  Z <- lapply(seq_len(count), function(k) {
    as.im(function(x, y) sin(5 * x + k) + cos(4 * y - k), owin(c(0, 1), c(k, k + 1)), dimyx = 64)
  })
  draw <- function(map) {
    pixels <- sample(4096, 5000, TRUE, exp(0.4 * map$v)) - 1
    ppp(
      (pixels %/% 64 + runif(5000)) / 64, map$yrange[1] + (pixels %% 64 + runif(5000)) / 64,
      window = Frame(map), check = FALSE
    )
  }
  list(X = lapply(Z, draw), Z = per_pattern(Z), group = seq_len(count) %% 2)
}
dump("sample_scene", scene_file <- tempfile())

prepare <- paste0("source('", scene_file, "'); scene <- sample_scene(%d)")
call <- "compare_patterns(scene$X, covariate = scene$Z, group = scene$group, clusters = 'within')"
save_figures(
  "samples",
  growth("1,000 samples of 5,000 events / 100", prepare, call, c(1000, 100)),
  growth("100 samples / 10", prepare, call, c(100, 10))
)
