# explain_pattern() and intensity_model() beside mgcv::bam(), and how they grow.
source("common.R")

scene <- explained_scene()
pixels <- data.frame(lapply(scene$Z, function(Z) c(Z$v)))
formula <- stats::reformulate(sprintf("s(%s)", names(pixels)), "count")
pixels$count <- c(pixellate(scene$X, W = as.mask(scene$Z[[1]]))$v)
fit <- intensity_model(scene$X, scene$Z)
time <- seconds(rounds = 3, alist(
  ours = explain_pattern(scene$X, scene$Z),
  model = intensity_model(scene$X, scene$Z),
  chance = check_chance(fit),
  bam = mgcv::bam(formula, stats::poisson, pixels, select = TRUE, discrete = TRUE, nthreads = 2)
))

grown <- function(what, arguments, sizes) {
  prepare <- paste0("scene <- explained_scene(", arguments, ")")
  both <- lapply(c("explain_pattern", "intensity_model"), function(name) {
    growth(paste0(name, "(), ", what), prepare, paste0(name, "(scene$X, scene$Z)"), sizes)
  })
  do.call(rbind, both)
}
save_figures(
  "explain",
  figure("20 layers of 256 x 256: one bam() fit / explain_pattern()", time$bam, time$ours, "s"),
  figure("The same bam() fit / intensity_model()", time$bam, time$model, "s"),
  figure("39 chance stacks / intensity_model()", time$chance, time$model, "s"),
  grown("100 layers / 10, of 128 x 128", "layers = %d, side = 128", c(100, 10)),
  grown("810 x 810 pixels / 256 x 256, with 10 layers", "layers = 10, side = %d", c(810, 256)),
  grown(
    "20,000 events / 2,000, with 10 layers of 128 x 128", "layers = 10, side = 128, events = %d",
    c(2e4, 2e3)
  )
)
