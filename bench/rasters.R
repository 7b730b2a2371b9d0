# A user's own rasters: 19 layers of a million cells, in memory and from a file in degrees.
source("common.R")

dir.create(folder <- tempfile())
write_climate(folder)
files <- sprintf(
  "loaded <- lapply(c('terra', 'sf'), loadNamespace); tif <- '%s'; csv <- '%s'",
  file.path(folder, "climate.tif"), file.path(folder, "events.csv")
)
scene <- "scene <- explained_scene(19, 1000)"
memory <- in_process(scene, "explain_pattern(scene$X, scene$Z)")
model <- in_process(scene, "intensity_model(scene$X, scene$Z)")
file <- in_process(files, "explain_pattern(csv, tif)")
reading <- in_process(files, "terra::values(terra::rast(tif))")
fitted <- c(files, "fit <- suppressMessages(explain_pattern(csv, tif, dimyx = 250))")
prediction <- in_process(fitted, "predict(fit, tif)")

# With PPGOF_RELEASE set to a library that holds release 0.2.0, that is measured too.
released <- if (nzchar(library <- Sys.getenv("PPGOF_RELEASE"))) {
  earlier <- function(...) withr::with_envvar(c(R_LIBS = library), in_process(...))$seconds
  whole <- earlier(scene, "explain_pattern(scene$X, scene$Z)")
  rbind(
    figure("explain_pattern() in memory / release 0.2.0", memory$seconds, whole, "s"),
    figure(
      "The same, less the time of its intensity_model()", memory$seconds - model$seconds, whole, "s"
    ),
    figure(
      "predict() onto the file / release 0.2.0", prediction$seconds,
      earlier(fitted, "predict(fit, tif)"), "s"
    )
  )
}

three <- explained_scene(3, 1000)
kernel <- seconds(
  rounds = 1, alist(gof_covariate(three$X, three$Z), gof_covariate(three$X, three$Z[[1]]))
)

four <- in_process("scene <- explained_scene(3, 2000)", "gof_covariate(scene$X, scene$Z)")

mixed <- explained_scene(13, 150, 1000)
factors <- replace(mixed$Z, 9:13, lapply(mixed$Z[9:13], cut, 10))
kinds <- seconds(
  rounds = 1, alist(explain_pattern(mixed$X, factors), explain_pattern(mixed$X, mixed$Z))
)

save_figures(
  "rasters",
  figure(
    "explain_pattern() from the files, less terra's reading / in memory",
    file$seconds - reading$seconds, memory$seconds, "s"
  ),
  figure("The memory that it adds / the values' size", file$added, 152, "MB"),
  released,
  figure(
    "gof_covariate() on a million pixels: three covariates / one", kernel[[1]], kernel[[2]], "s"
  ),
  figure("Three covariates: four million pixels / one million", four$seconds, kernel[[1]], "s"),
  figure("explain_pattern() of 13 layers: five of them factors / none", kinds[[1]], kinds[[2]], "s")
)
