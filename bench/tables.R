# Long tables, periods that share a raster, and the shift test, each beside simpler work.
source("common.R")

data.table::setDTthreads(2)
count <- 5e5
data.table::fwrite(
  data.frame(x = stats::runif(count), y = stats::runif(count), day = sample(365, count, TRUE)),
  path <- tempfile(fileext = ".csv")
)
reading <- seconds(alist(ours = as_pattern(path, square(1)), fread = data.table::fread(path)))

layers <- lapply(explained_scene(3, 300)$Z, function(Z) {
  terra::rast(Z$v, extent = terra::ext(10, 12, 45, 47), crs = "EPSG:4326")
})
events <- data.frame(
  lon = stats::runif(2000, 10.1, 11.9), lat = stats::runif(2000, 45.1, 46.9),
  date = as.Date("2020-01-01") + sample(0:720, 2000, TRUE)
)
model <- function(...) suppressMessages(intensity_model(events, layers, ...))
months <- seconds(rounds = 3, alist(apart = model(by = "month"), pooled = model()))

maps <- explained_scene(7, 128)
given <- function(count) compare_covariates(maps$X, maps$Z[1:count], maps$Z[[7]], clusters = "any")
shifts <- seconds(alist(six = given(5), seven = given(6)))

save_figures(
  "tables",
  figure("The shift test of one map among six / among seven", shifts$six, shifts$seven, "ms"),
  figure("500,000 rows from a CSV file / fread() alone", reading$ours, reading$fread, "ms"),
  figure(
    "intensity_model() in degrees: 24 months that share a raster / the pooled events",
    months$apart, months$pooled, "s"
  )
)
