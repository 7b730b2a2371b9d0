# Reads the Canadian wildfire data from a folder. vignette("canada") says where
# each file comes from.

# The files may lie in the folder, or in its subfolder `canada`.
data_file <- function(folder, name) {
  if (is.null(folder)) stop("Give the folder of the data as --data=FOLDER.", call. = FALSE)
  if (dir.exists(file.path(folder, "canada"))) folder <- file.path(folder, "canada")
  file.path(folder, name)
}

# A table with lower-case names, in which `aliases` are renamed.
read_table <- function(folder, name, aliases = character()) {
  table <- utils::read.csv(data_file(folder, name), fileEncoding = "UTF-8-BOM")
  names(table) <- tolower(names(table))
  known <- names(table) %in% names(aliases)
  names(table)[known] <- aliases[names(table)[known]]
  table
}

# June's fires of one year. Takes the National Fire Database's own columns (YEAR,
# MONTH or REP_DATE, LONGITUDE, LATITUDE) or year, date, longitude and latitude.
read_fires <- function(folder, name, year, window) {
  fires <- read_table(folder, name, c(rep_date = "date"))
  month <- if (is.null(fires$month)) as.integer(substr(fires$date, 6, 7)) else fires$month
  june <- fires[which(fires$year == year & month == 6), c("longitude", "latitude")]
  suppressWarnings(ppgof::as_pattern(june, window))
}

read_outline <- function(folder) {
  vertices <- read_table(folder, "window_rings.csv")
  ring <- function(part) list(x = part$longitude, y = part$latitude)
  spatstat.geom::owin(poly = unname(lapply(split(vertices, vertices$ring), ring)), check = FALSE)
}

# Station values smoothed with a standard deviation of 2 degrees, as in the papers.
read_surface <- function(folder, name, column, year, window) {
  stations <- read_table(folder, name)
  stations <- stations[stations$year == year & !is.na(stations[[column]]), ]
  mask <- spatstat.geom::as.mask(window, dimyx = 128)
  along <- function(pixels, positions) exp(-outer(pixels, positions, `-`)^2 / 8)
  up <- along(mask$yrow, stations$latitude)
  across <- t(along(mask$xcol, stations$longitude))
  values <- (up %*% (stations[[column]] * across)) / (up %*% across)
  spatstat.geom::im(replace(values, !mask$m, NA), xrange = mask$xrange, yrange = mask$yrange)
}

# Invented tables in the publishers' formats, so that --quick needs no data.
mock_canada <- function() {
  folder <- tempfile()
  dir.create(folder)
  write <- function(name, ...) utils::write.csv(data.frame(...), file.path(folder, name))
  set.seed(1)
  x <- stats::runif(600, -130, -60)
  y <- stats::runif(600, 45, 65)
  year <- c(1980, 2014, 2015)
  corners <- list(longitude = c(-130, -60, -60, -130), latitude = c(45, 45, 60, 65))
  write("window_rings.csv", ring = 1, corners)
  writeLines(
    c(
      '{"type": "Feature", "properties": {"postal": "AB"}, "geometry": {"type": "Polygon",',
      '"coordinates": [[[-130, 45], [-80, 45], [-80, 60], [-130, 60], [-130, 45]]]}}'
    ),
    file.path(folder, "provinces.geojson")
  )
  for (name in c("fires.csv", "fires_large.csv", "fires_provinces.csv")) {
    write(name, LATITUDE = y, LONGITUDE = x, YEAR = year, MONTH = c(6, 6, 6, 7), DAY = 1)
  }
  stations <- list(year = rep_len(year, 600), longitude = x, latitude = y)
  write("tmax_stations_ahccd.csv", stations, tmax_q3_c = 50 - y / 2 + sin(x + year))
  junes <- list(year = rep_len(1980:2017, 600), longitude = x, latitude = y)
  write("fires_large_junes.csv", junes)
  write("tmax_stations_junes.csv", junes, tmax_q3_c = 50 - y / 2 + sin(x + junes$year))
  write("precip_stations_junes.csv", junes, precip_mean_mm_day = 3 + cos(x / 5 + junes$year))
  write("weather_stations_ghcn.csv", stations, precip_mean_mm_day = 3 + cos(x / 5 + year))
  folder
}

# The union of the provinces whose own records are in fires_provinces.csv.
read_provinces <- function(folder) {
  shapes <- sf::st_read(data_file(folder, "provinces.geojson"), quiet = TRUE)
  shapes <- sf::st_set_crs(sf::st_geometry(shapes)[shapes$postal %in% c("AB", "BC", "ON")], NA)
  spatstat.geom::as.owin(sf::st_union(shapes))
}

canada_data <- function(folder) {
  window <- read_outline(folder)
  by_year <- function(years, read, ...) {
    stats::setNames(lapply(years, function(year) read(folder, ..., year = year)), years)
  }
  weather <- function(years, ...) by_year(years, read_surface, ..., window = window)
  years <- c(1980, 2014, 2015)
  list(
    window = window,
    fires = by_year(years[-1], read_fires, "fires.csv", window = window),
    large = by_year(years[-2], read_fires, "fires_large.csv", window = window),
    provinces = by_year(years, read_fires, "fires_provinces.csv", window = read_provinces(folder)),
    temperature = weather(years, "tmax_stations_ahccd.csv", "tmax_q3_c"),
    precipitation = weather(years[-1], "weather_stations_ghcn.csv", "precip_mean_mm_day")
  )
}

# The Junes that have all the large fires and the temperature. The fires of 2000 to 2003 lack
# Manitoba. They are in an equal-area projection, on pixels of about 50 km, in kilometres.
canada_junes <- function(folder, years = c(1980:1999, 2004:2017)) {
  project <- function(x, y) {
    equal_area <- "+proj=laea +lon_0=-96 +lat_0=60 +datum=WGS84 +units=km"
    sf::sf_project("+proj=longlat +datum=WGS84", equal_area, cbind(x, y))
  }
  ring <- function(p) stats::setNames(as.list(data.frame(project(p$x, p$y))), c("x", "y"))
  outline <- lapply(read_outline(folder)$bdry, ring)
  window <- spatstat.geom::owin(
    poly = outline, check = FALSE, unitname = c("kilometre", "kilometres")
  )
  mask <- spatstat.geom::as.mask(window, eps = 50)
  by_year <- function(name, make) {
    table <- read_table(folder, name)
    table[c("x", "y")] <- project(table$longitude, table$latitude)
    lapply(split(table, factor(table$year, years)), make)
  }
  fires <- function(own) {
    inside <- spatstat.geom::inside.owin(own$x, own$y, mask)
    spatstat.geom::ppp(own$x[inside], own$y[inside], window = mask, check = FALSE)
  }
  # Station values are smoothed with a standard deviation of 200 km.
  surface <- function(column) {
    function(stations) {
      along <- function(pixels, at) exp(-outer(pixels, at, `-`)^2 / (2 * 200^2))
      up <- along(mask$yrow, stations$y)
      across <- t(along(mask$xcol, stations$x))
      values <- (up %*% (stations[[column]] * across)) / (up %*% across)
      spatstat.geom::as.im(replace(values, !mask$m, NA), mask)
    }
  }
  list(
    fires = by_year("fires_large_junes.csv", fires),
    temperature = by_year("tmax_stations_junes.csv", surface("tmax_q3_c")),
    precipitation = by_year("precip_stations_junes.csv", surface("precip_mean_mm_day"))
  )
}
