skip_without_gis()

box <- c(0, 4, 0, 4)
layer <- function(values, extent = box, side = 4, name = "z") {
  terra::rast(matrix(values, side, side), extent = terra::ext(extent), crs = "EPSG:32630") |>
    stats::setNames(name)
}
starts <- seq(as.Date("2020-01-01"), by = "month", length.out = 4)
events <- seeded(data.frame(x = runif(60, 0, 4), y = runif(60, 0, 4), date = starts + 14))
months <- lapply(1:4, function(k) layer(100 * k + 1:16))

# The month of the layer that each event took, in the order of the months.
months_taken <- function(X, Z, ...) {
  domain <- quietly(intensity_covariate(X, Z, bw = 5, ...))$domain
  expect_equal(ncol(as.matrix(domain$table$values)), 1)
  floor(c(domain$table$values)[domain$events$sites] / 100)
}

written_maps <- function(maps, names) {
  paths <- file.path(new_folder(), paste0(names, ".tif"))
  Map(terra::writeRaster, maps, paths)
  paths
}

test_that("files, layers and lists that are a series join into one axis", {
  right <- rep(1:4, each = 15)
  forms <- list(
    format(starts, "rain_%Y%m"), format(starts, "rain.%Y.%m.%d"), format(starts, "%m-%Y_rain"),
    paste0(month.abb[1:4], 2020), format(starts, "MOD13.A%Y%j")
  )
  for (names in forms) {
    paths <- written_maps(months, names)
    expect_equal(months_taken(events, dirname(paths[1])), right, label = names[1])
  }
  cube <- terra::rast(months)
  expect_equal(months_taken(events, rev(paths)), right)
  expect_equal(months_taken(events, stats::setNames(cube, forms[[1]])), right)
  terra::time(cube) <- starts
  expect_equal(months_taken(events, as_covariate(cube)), right)
  expect_equal(months_taken(events, list(cube[[3:4]], cube[[1:2]])), right)
})

test_that("a series that is not matched is said to be rivals, unless the user says so", {
  cube <- terra::rast(months)
  terra::time(cube) <- starts
  expect_match(overheard(check_data(events[1:2], cube))$said, "rival")
  expect_match(
    overheard(check_data(events, cube[[1:2]] + 0, by = NULL, times = NA))$said, "^No `window`[^`]*$"
  )
  old <- stats::setNames(months, paste0("people_", 1990:1993))
  expect_match(overheard(check_data(events, old))$said, "rival")
})

test_that("dates in columns, digits, epochs and a spreadsheet's numbers are the same dates", {
  days <- as.numeric(events$date)
  parts <- as.POSIXlt(events$date)
  forms <- list(
    list(YEAR = 2020, MONTH = parts$mon + 1, DAY = 15), list(year = 2020, doy = parts$yday + 1),
    list(yr = 2020, month = c("janv.", "f\u00e9vrier", "mars", "avril")),
    list(date = as.numeric(format(events$date, "%Y%m%d"))), list(time = days * 864e5 + 1),
    list(timestamp = days * 86400 + 60), list(date = days + 25569.5),
    list(date = paste0(parts$mon + 1, "/15/20")), list(date = paste0("15-", month.abb[1:4], "-20")),
    list(date = paste0("Wed, 3rd ", month.name[1:4], " 2020")),
    list(date = paste("3-5", month.abb[1:4], 2020))
  )
  maps <- stats::setNames(months, format(starts, "rain_%Y%m"))
  for (form in forms) {
    expect_equal(
      months_taken(cbind(events[1:2], form), maps), rep(1:4, each = 15),
      label = toString(form[[1]][1])
    )
  }
  expect_refusal(time_intervals(days, "times"), "days since 1970 or a spreadsheet")
  forms <- list(
    list("%d/%m/%y", format(starts, "%d/%m/%y")), list("days since 1970-01-01", as.numeric(starts))
  )
  for (form in forms) {
    X <- as_pattern(cbind(events[1:2], on = form[[2]]), box, marks = "on", date_format = form[[1]])
    expect_equal(marks(X), rep(starts, 15))
  }
  span <- function(text) unname(format(as_date(unlist(time_intervals(text, "times")[1:2]))))
  expect_equal(span("Jan-Mar 2021"), c("2021-01-01", "2021-04-01"))
  expect_equal(span("Dec 2020 to 3 Jan 2021"), c("2020-12-01", "2021-01-04"))
})

test_that("the last quarter or ten-day period is whole, and a cube's intervals are kept", {
  last_end <- function(stamps) format(as_date(max(time_axis(as.Date(stamps), NULL)$periods$end)))
  expect_equal(last_end(sprintf("2021-%d-01", c(1, 4, 7, 10))), "2022-01-01")
  expect_equal(
    last_end(c(sprintf("2021-02-%d", c(1, 11, 21)), sprintf("2021-03-%d", c(1, 11, 21)))),
    "2021-04-01"
  )
  edges <- as.Date(c("2019-10-01", "2020-02-01", "2020-03-20", "2020-09-01"))
  cube <- stars::st_as_stars(terra::rast(months[1:3]))
  cube <- stars::st_set_dimensions(
    cube, 3, stars::make_intervals(edges[-4], edges[-1]), names = "time"
  )
  expect_equal(months_taken(events, cube), rep(c(1, 2, 2, 3), each = 15))
})

test_that("patterns and maps are paired by their months, in any spelling", {
  spellings <- list(
    month.name[1:4], c("enero", "febrero", "marzo", "abril"), c("Jan", "Feb", "M\u00e4r", "Apr")
  )
  for (labels in spellings) {
    X <- cbind(events[1:2], when = labels)
    shuffled <- stats::setNames(
      terra::rast(months), paste0("t_", tolower(month.abb[1:4]))
    )[[c(3, 1, 4, 2)]]
    for (maps in list(months, shuffled, stats::setNames(months, month.abb[1:4])[4:1])) {
      expect_equal(months_taken(X, per_pattern(maps), by = "when"), rep(1:4, each = 15))
    }
  }
  later <- per_pattern(stats::setNames(terra::rast(months), month.abb[5:8]))
  expect_match(overheard(check_data(X, later, by = "when"))$said, "other periods")
})

test_that("tiles are one layer, and different maps are not tiles", {
  whole <- layer(1:64, side = 8)
  cut <- function(...) lapply(list(...), function(extent) terra::crop(whole, terra::ext(extent)))
  quarters <- cut(c(0, 2, 0, 2), c(2, 4, 0, 2), c(0, 2, 2, 4), c(1.5, 4, 2, 4))
  paths <- written_maps(quarters, c("N00E000", "N00E002", "N02E000", "N02E002"))
  for (tiles in list(dirname(paths[1]), paths, quarters)) {
    expect_equal(quietly(as_covariate(tiles))$v, as_covariate(whole)$v)
  }
  halves <- cut(c(0, 2.5, 0, 4), c(1.5, 4, 0, 4))
  expect_length(as_covariate(list(bio1 = halves[[1]], bio2 = -halves[[2]])), 2)
  monthly <- do.call(
    c,
    lapply(
      months, function(z) lapply(list(c(0, 2, 0, 4), c(2, 4, 0, 4)), function(e) terra::crop(z, e))
    )
  )
  paths <- written_maps(
    monthly, paste0("rain_", c("west_", "east_"), rep(format(starts, "%Y%m"), each = 2))
  )
  expect_equal(months_taken(events, dirname(paths[1])), rep(1:4, each = 15))
})

test_that("quarters, ten-day periods and two years are series, and weeks are said to be one", {
  taken <- function(names, dates) {
    X <- cbind(events[1:2], date = as.Date(dates))
    months_taken(X, stats::setNames(months[seq_along(names)], names))
  }
  quarters <- c("2020-03-31", "2020-04-01", "2020-09-30", "2020-12-31")
  expect_equal(taken(paste0("rain_2020_Q", 1:4), quarters), rep(1:4, each = 15))
  dekads <- c("2020-01-10", "2020-01-11", "2020-01-31", "2020-02-10")
  expect_equal(
    taken(paste0("v2.0.2020.", c("01.1", "01.2", "01.3", "02.1")), dekads), rep(1:4, each = 15)
  )
  expect_equal(
    taken(c("rain_2019", "rain_2020"), c("2019-05-01", "2020-05-01")), rep(1:2, each = 30)
  )
  weeks <- stats::setNames(months, paste0("rain_2020_W0", 1:4))
  expect_match(overheard(check_data(events, weeks))$said, "rival")
})

test_that("the events' own dates come before others, and keep their time of day", {
  maps <- stats::setNames(months, format(starts, "rain_%Y%m"))
  X <- cbind(events[1:2], modified = "2020-04-20", year = 2020, month = 1:4)
  expect_equal(months_taken(X, maps), rep(1:4, each = 15))
  hourly <- terra::rast(months)
  terra::time(hourly) <- as.POSIXct("2020-01-01", "UTC") + 3600 * 0:3
  for (clock in list(list(time = paste0(0:3, ":30")), list(hour = 0:3))) {
    expect_equal(
      months_taken(cbind(events[1:2], date = "2020-01-01", clock), hourly), rep(1:4, each = 15)
    )
  }
  expect_refusal(quietly(compare_patterns(events, events, covariate = maps, times = "date")), "`Y`")
})
