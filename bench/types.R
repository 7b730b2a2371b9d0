# intensity_model() of many types in one call, beside a call for each.
source("common.R")

# Types of 200 events, each of which follows two of the layers.
typed_scene <- function(types, layers = 20, side = 256) {
  Z <- explained_scene(layers, side, 5)$Z
  draw <- function(type) {
    two <- sample(Z, 2)
    cbind(as.data.frame(rpoint(200, exp(0.6 * two[[1]] - 0.4 * two[[2]]))), type)
  }
  list(Z = Z, records = do.call(rbind, lapply(seq_len(types), draw)))
}
dump("typed_scene", scene_file <- tempfile())

each <- function(records, Z, ...) {
  for (own in split(records[1:2], records$type)) intensity_model(own, Z, ...)
}
scene <- typed_scene(50)
in_memory <- seconds(rounds = 1, alist(
  each = each(scene$records, scene$Z, window = square(1)),
  even = intensity_model(scene$records, scene$Z, window = square(1), types = "type"),
  shared = intensity_model(
    scene$records, scene$Z, window = square(1), types = "type", effort = "shared"
  )
))

# The same layers as users hold them: a file in degrees.
layers <- lapply(scene$Z, function(Z) {
  terra::rast(Z$v[256:1, ], extent = terra::ext(5, 15, 45, 55), crs = "EPSG:4326")
})
terra::writeRaster(terra::rast(layers), file <- tempfile(fileext = ".tif"))
records <- with(scene$records, data.frame(lon = 5 + 10 * x, lat = 45 + 10 * y, type))
from_file <- suppressMessages(seconds(rounds = 1, alist(
  each = each(records, file), even = intensity_model(records, file, types = "type")
)))

prepare <- paste0("source('", scene_file, "'); scene <- typed_scene(%d, 10, 400)")
call <- "intensity_model(scene$records, scene$Z, window = square(1), types = 'type')"
save_figures(
  "types",
  figure(
    "20 layers of 256 x 256: 50 types in one call / 50 calls", in_memory$even, in_memory$each, "s"
  ),
  figure("The same with shared effort", in_memory$shared, in_memory$each, "s"),
  figure("The same from a file in degrees, with even effort", from_file$even, from_file$each, "s"),
  growth("100 types / 10, on 10 layers of 400 x 400", prepare, call, c(100, 10))
)
