skip_if_not_installed("ncdf4")
skip_without_gis()

axis <- function(name, units, values, ...) ncdf4::ncdim_def(name, units, values, ...)
counter <- function(name, count) axis(name, "", seq_len(count), create_dimvar = FALSE)
east <- axis("lon", "degrees_east", 10 + (1:8 - 0.5) / 4)
north <- axis("lat", "degrees_north", 20 + (1:6 - 0.5) / 4)
truth <- function(lon, lat) 100 * lon + lat
map <- outer(east$vals, north$vals, truth)
value_at <- function(Z, lon, lat) {
  xy <- project(cbind(lon, lat), wgs84, attr(Z, "crs"), "x")
  Z[list(x = xy[, 1], y = xy[, 2]), drop = FALSE]
}

# The number of the layer that each date takes, in a file whose layers hold their own numbers.
layers_taken <- function(time, dates, ...) {
  cube <- opened(netcdf_file(list(east, north, time), rep(seq_len(time$len), each = 48), ...), "x")
  variable <- dated_variables(cube)[[1]]
  found <- layers_at(as.Date(dates), variable$axis)
  vapply(variable$layers[variable$axis$order][found], function(z) in_memory(z)$v[1], 1)
}

test_that("dimensions may have any order, direction and names", {
  time <- axis("valid_time", "days since 2001-01-01", 0:2)
  cube <- outer(map, 0:2, "+")
  flipped <- axis("j", "degrees_north", rev(north$vals))
  files <- c(
    netcdf_file(list(east, north, time), cube), netcdf_file(list(time, north, east), aperm(cube)),
    netcdf_file(list(flipped, time, east), aperm(cube[, 6:1, ], c(2, 3, 1)))
  )
  for (file in files) {
    expect_equal(
      unname(lapply(as_covariate(file), function(z) t(z$v))), asplit(cube, 3), ignore_attr = TRUE
    )
    expect_equal(as_covariate(file, layer = 2)$xrange, c(10, 12))
  }
  expect_caution(as_covariate(terra::rast(files[2])[[1]]), "terra may miss")
  expect_refusal(as_covariate(netcdf_file(list(counter("a", 8), counter("b", 6)), map)), "\"a\"")
})

test_that("packed, unsigned, invalid and flagged values are read as the file says", {
  read <- function(values, about, prec = "short") {
    as_covariate(
      netcdf_file(list(east, north), rep(values, 12), list(z = about), prec = prec)
    )$v[1, 1:4]
  }
  packed <- list(scale_factor = 0.5, add_offset = 10, missing_value = 7L, valid_max = 100L)
  expect_equal(read(c(2, 7, 101, 100), packed), c(11, NA, NA, 60))
  expect_equal(read(c(1, -1, -32767, 5), list(`_Unsigned` = "true")), c(1, 65535, NA, 5))
  flags <- list(flag_values = 1:2, flag_meanings = "wood grass")
  expect_equal(as.character(read(c(1, 2, 2, 1), flags)), c("wood", "grass", "grass", "wood"))
})

test_that("layers are dated by their bounds, calendar and origin", {
  ends <- cumsum(c(31, 28, 31))
  time <- axis("time", "days since 2001-01-01", ends)
  bounds <- list(axes = list(counter("nv", 2), time), values = rbind(c(0, ends[-3]), ends))
  dates <- c("2001-01-01", "2001-02-28", "2001-03-31")
  expect_equal(layers_taken(time, dates, list(time = list(bounds = "b")), list(b = bounds)), 1:3)
  days <- function(units, values, calendar) axis("day", units, values, calendar = calendar)
  model <- days("days since 2000-01-01", 0:89 + 0.5, "360_day")
  dates <- c("2000-01-30", "2000-01-31", "2000-02-01", "2000-02-29", "2000-03-01")
  expect_message(expect_equal(layers_taken(model, dates), c(30, 30, 31, 59, 61)), "1 layer")
  no_leap <- days("hours since 1850-1-1", 24 * (150 * 365 + 0:69), "noleap")
  expect_equal(quietly(layers_taken(no_leap, dates[4:5])), c(59, 60))
  # These are the values that udunits gives to 1 January 2000 in each calendar.
  for (old in list(c("standard", 17522904), c("proleptic_gregorian", 17522856))) {
    time <- days("hours since 1-1-1 00:00:0.0", as.numeric(old[2]) + 24 * 0:4, old[1])
    expect_equal(layers_taken(time, c("2000-01-01", "2000-01-05")), c(1, 5))
  }
  expect_equal(layers_taken(days("months since 1960-01-01", 480:483 + 0.5, "360"), dates[4]), 2)
  expect_equal(layers_taken(axis("month", "", 1:12), "1987-09-30"), 9)
  expect_refusal(layers_taken(days("days since 2000-01-01", 0:3, "martian"), dates), "martian")
})

test_that("uneven, curvilinear and rotated grids put each value in its place", {
  lat <- axis("lat", "degrees_north", 20 + (0:40)^1.5 / 25)
  uneven <- quietly(as_covariate(netcdf_file(list(east, lat), rep(lat$vals, each = 8))))
  expect_lt(max(abs(value_at(uneven, 11, lat$vals[-1]) - lat$vals[-1])), 0.05)

  axes <- list(counter("x", 30), counter("y", 20))
  places <- list(
    lon = outer(1:30, 1:20, function(i, j) 8 + 0.1 * i + 0.03 * j),
    lat = outer(1:30, 1:20, function(i, j) 45 + 0.1 * j - 0.02 * i)
  )
  extra <- lapply(places, function(values) list(axes = rev(axes), values = t(values)))
  curved <- quietly(as_covariate(netcdf_file(axes, 1:600, extra = extra)))
  expect_equal(value_at(curved, c(places$lon), c(places$lat)), 1:600)
  expect_true(is.na(value_at(curved, 8.2, 46.8)))

  axes <- list(axis("rlon", "degrees", -10:9 / 2), axis("rlat", "degrees", -5:9 / 2))
  pole <- list(
    grid_mapping_name = "rotated_latitude_longitude", grid_north_pole_latitude = 39.25,
    grid_north_pole_longitude = -162
  )
  mapping <- list(pole = list(axes = list(), values = 0))
  file <- netcdf_file(axes, 1:300, list(z = list(grid_mapping = "pole"), pole = pole), mapping)
  turned <- "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +R=6371000"
  cells <- as.matrix(expand.grid(axes[[1]]$vals, axes[[2]]$vals))
  degrees <- sf::sf_project(turned, "+proj=longlat +R=6371000", cells)
  expect_equal(value_at(quietly(as_covariate(file)), degrees[, 1], degrees[, 2]), 1:300)
  expect_refusal(as_covariate(netcdf_file(axes, 1:300)), "rotated")
})

test_that("a cut file is refused, and every file that stars ships is read or refused by name", {
  file <- netcdf_file(list(east, north, axis("level", "m", 1:40)), rep(map, 40))
  expect_message(expect_length(as_covariate(file), 40), "level")
  writeBin(readBin(file, "raw", file.size(file) / 2), file)
  expect_refusal(as_covariate(file), "cut short")

  shipped <- function(name, ...) {
    path <- system.file("nc", name, package = "stars")
    skip_if(!nzchar(path))
    quietly(as_covariate(path, ...))
  }
  expect_equal(shipped("3B42_Daily.19991231.7.test.nc")$xrange, c(-84.75, -83.75))
  expect_named(shipped("bcsd_obs_1999.nc", layer = "tas"), paste0("tas_", 1:12))
  expect_refusal(shipped("bcsd_obs_1999.nc", layer = "wind"), "\"pr\" and \"tas\"")
  expect_equal(value_at(shipped("lcc_km.nc"), -105, 39), 0)
  expect_true(is.na(value_at(shipped("reduced.nc", layer = "sst"), 20, 10)))
  expect_gt(value_at(shipped("c201923412.out1_4.nc"), -82.7, 42.4), 0.5)
  expect_refusal(shipped("timeseries.nc"), "stations")
  for (name in c("sub.nc", "test-1.nc", "test_adaptor.cams_regional_fc.nc")) {
    expect_s3_class(shipped(name, layer = 1), "im")
  }
})
