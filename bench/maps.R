# compare_maps() beside reading its maps, and the memory of writing a prediction.
source("common.R")

scene <- explained_scene(3, 1000)
files <- vapply(scene$Z[1:2], function(Z) {
  map <- terra::rast(exp(Z$v[1000:1, ]), extent = terra::ext(0, 1, 0, 1), crs = "EPSG:3035")
  terra::writeRaster(map, path <- tempfile(fileext = ".tif"))
  path
}, "")
maps <- as.list(files)
time <- seconds(alist(read = check_data(scene$X, maps), judge = compare_maps(maps, scene$X)), 5)

prepare <- paste(
  "small <- explained_scene(3, 64); fit <- intensity_model(small$X, small$Z);",
  "new <- terra::rast(lapply(small$Z, function(Z) terra::rast(Z$v, crs = '')));",
  "new <- terra::disagg(new, %d / 64, filename = tempfile(fileext = '.tif'), progress = 0)"
)
save_figures(
  "maps",
  figure("Two maps of a million pixels: compare_maps() / reading them", time$judge, time$read, "s"),
  growth(
    "predict() to a file, 10 million cells / 1 million", prepare,
    "predict(fit, new, filename = tempfile(fileext = '.tif'))", c(3200, 1024)
  )
)
