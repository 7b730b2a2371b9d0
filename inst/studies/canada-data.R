# Runs the chunks of canada-calls.R, which read and analyse the Canadian wildfire data.
# vignette("canada") says where each file comes from.

canada_calls <- local({
  lines <- readLines("canada-calls.R")
  starts <- startsWith(lines, "## ---- ")
  labels <- c("", substring(lines[starts], 9))[cumsum(starts) + 1]
  lapply(split(lines, labels), function(text) parse(text = text, keep.source = FALSE))
})

# Runs a chunk after those whose variables are in `data`. Variables given in `...` replace the
# chunk's own, and a formula is evaluated in their place. Returns all the variables, with the last
# `value`. The warnings are those that the vignette explains.
run_calls <- function(label, data = globalenv(), ...) {
  given <- list(...)
  code <- canada_calls[[label]]
  stopifnot(length(code) > 0, names(given) %in% all.names(code))
  own <- list2env(given, parent = data)
  for (call in code) {
    name <- if (identical(call[[1]], quote(`<-`))) deparse(call[[2]]) else ""
    if (inherits(given[[name]], "formula")) {
      call[[3]] <- given[[name]][[2]]
    } else if (name %in% names(given)) {
      next
    }
    own$value <- suppressMessages(suppressWarnings(eval(call, own)))
  }
  own
}

# The files may lie in the folder, or in its subfolder `canada`.
canada_outline <- function(folder) {
  if (is.null(folder)) stop("Give the folder of the data as --data=FOLDER.", call. = FALSE)
  if (dir.exists(file.path(folder, "canada"))) folder <- file.path(folder, "canada")
  run_calls("outline", folder = folder)
}

# June 2015's `fires`, `temperature` and `precipitation`, and the weather of the other years.
canada_data <- function(folder) run_calls("data", canada_outline(folder))

# The `junes` that have all the large fires and the temperature, and their `weather`.
canada_junes <- function(folder) run_calls("junes-data", canada_outline(folder))

# Invented tables in the publishers' formats, so that --quick needs no data.
mock_canada <- function() {
  folder <- tempfile()
  dir.create(folder)
  write <- function(name, ...) utils::write.csv(data.frame(...), file.path(folder, name))
  set.seed(1)
  x <- stats::runif(600, -130, -60)
  y <- stats::runif(600, 45, 65)
  year <- c(1980, 2014, 2015)
  province <- function(west, east, north) {
    sf::st_polygon(list(cbind(c(west, east, east, west, west), c(45, 45, north, 60, 45))))
  }
  shapes <- sf::st_sfc(province(-130, -80, 60), province(-80, -60, 65), crs = 4326)
  sf::st_write(
    sf::st_sf(postal = c("AB", "QC"), shapes), file.path(folder, "provinces.geojson"), quiet = TRUE
  )
  for (name in c("fires.csv", "fires_large.csv", "fires_provinces.csv")) {
    write(name, LATITUDE = y, LONGITUDE = x, YEAR = year, MONTH = c(6, 6, 6, 7), DAY = 1)
  }
  stations <- list(year = rep_len(year, 600), longitude = x, latitude = y)
  write("tmax_stations_ahccd.csv", stations, tmax_q3_c = 50 - y / 2 + sin(x + year))
  junes <- list(year = rep_len(1980:2017, 600), longitude = x, latitude = y)
  write("fires_large_junes.csv", junes, REP_DATE = paste0(junes$year, "-06-15"))
  write("tmax_stations_junes.csv", junes, tmax_q3_c = 50 - y / 2 + sin(x + junes$year))
  write("precip_stations_junes.csv", junes, precip_mean_mm_day = 3 + cos(x / 5 + junes$year))
  write("weather_stations_ghcn.csv", stations, precip_mean_mm_day = 3 + cos(x / 5 + year))
  folder
}
