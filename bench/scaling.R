# How a whole default call of gof_covariate() grows with the events, the pixels and the patterns.
source("common.R")

test <- "gof_covariate(X, Z)"

# What one more replicate costs, on Murchison.
rasters <- lapply(c(fine = 2048, coarse = 512), murchison_data)
run <- function(gold, nsim) gof_covariate(gold$X, gold$Z, nsim = nsim)
time <- seconds(rounds = 3, alist(
  run(rasters$fine, 50001), run(rasters$fine, 1), run(rasters$coarse, 50001),
  run(rasters$coarse, 1)
))
marginal <- c(time[[1]] - time[[2]], time[[3]] - time[[4]]) / 5e4

# A compressed GeoTIFF of a billion cells, written row by row.
huge_file <- function(side = 31623) {
  path <- tempfile(fileext = ".tif")
  raster <- terra::rast(terra::ext(0, 1, 0, 1), nrows = side, ncols = side, crs = "")
  terra::writeStart(raster, path, datatype = "INT1U", gdal = "COMPRESS=ZSTD", progress = 0)
  for (top in seq(1, side, by = 250)) {
    row <- round(120 + 100 * sin(seq_len(side) / 3000 + top / 5000))
    height <- min(250, side + 1 - top)
    terra::writeValues(raster, rep(row, height), top, height)
  }
  terra::writeStop(raster)
  path
}

peak <- function(what, prepare, call, most) {
  figure(
    paste("Peak of the whole process:", what), in_process(prepare, call)$peak, most, "MB"
  )
}

days <- c(
  "X <- replicate(%1$d, sloping(30), FALSE)",
  "Z <- per_pattern(lapply(sin(1:%1$d), `+`, landscape(128)))"
)
save_figures(
  "scaling",
  growth(
    "100,000 events / 10,000, on 632 x 632 pixels", "X <- sloping(%g); Z <- landscape(632)", test,
    c(1e5, 1e4)
  ),
  growth(
    "2,000 x 2,000 pixels / 632 x 632, with 10,000 events", "X <- sloping(1e4); Z <- landscape(%d)",
    test, c(2000, 632)
  ),
  growth(
    "365 patterns / 36, each with 30 events and a map of 128 x 128; 99 replicates", days,
    "gof_covariate(X, Z, nsim = 99)", c(365, 36)
  ),
  figure(
    "A replicate on Murchison: 2,048 x 2,048 pixels / 512 x 512", marginal[1], marginal[2],
    "us"
  ),
  peak(
    "100,000 events on 4,000 x 4,000 pixels / 0.7 GB", "X <- sloping(1e5); Z <- landscape(4000)",
    test, 700
  ),
  peak(
    "a file of a billion cells with dimyx = 1024 / 1 GB",
    sprintf("X <- sloping(1e4); Z <- terra::rast('%s')", huge_file()),
    "gof_covariate(X, Z, dimyx = 1024)", 1000
  )
)
