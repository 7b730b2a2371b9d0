skip_if_not_installed("terra")

series <- function(count) {
  terra::rast(
    terra::ext(0, 8, 0, 8),
    nrows = 8, ncols = 8, nlyrs = count, crs = "EPSG:32630", vals = seeded(stats::runif(64 * count))
  )
}

stamped <- function(stamps, step = "") {
  maps <- series(length(stamps))
  terra::time(maps, tstep = step) <- stamps
  maps
}

# The layer that each of some times is matched with.
layers_for <- function(when, maps) {
  events <- data.frame(x = seq_along(when) / length(when), y = 1)
  events$when <- when
  fit <- suppressMessages(
    intensity_covariate(events, maps, times = "when", bw = 0.2, window = c(0, 8, 0, 8))
  )
  x <- lapply(fit$X, `[[`, "x")
  rep(seq_along(x), lengths(x))[order(unlist(x))]
}

test_that("text is read as the interval that it names", {
  span <- function(text) format(as_date(unlist(time_intervals(text, "times")[1, 1:2])))
  expected <- list(
    `2020` = c("2020-01-01", "2021-01-01"), `2020-02` = c("2020-02-01", "2020-03-01"),
    `02/2020` = c("2020-02-01", "2020-03-01"), `Feb 2020` = c("2020-02-01", "2020-03-01"),
    `2020-02-10/12` = c("2020-02-10", "2020-02-13"), `2019/2020` = c("2019-01-01", "2021-01-01"),
    `2020-02-27/2020-03-02` = c("2020-02-27", "2020-03-03")
  )
  days <- c("2020/2/10", "20200210", "10.02.2020", "10-Feb-2020", "February 10, 2020")
  expected[days] <- list(c("2020-02-10", "2020-02-11"))
  for (text in names(expected)) expect_equal(unname(span(text)), expected[[text]], label = text)
  expect_equal(span(c("03/04/2020", "25/04/2020"))[[1]], "2020-04-03")
  expect_equal(span(c("03/04/2020", "04/25/2020"))[[1]], "2020-03-04")
  times <- time_intervals(c("1970-01-02T06:00:00-03:30", "1970-01-02 6:00 PM"), "times")
  expect_equal(c(times$start, 24 * times$offset), c(1.25, 1.75, -3.5, NA))
  expect_refusal(span(c("03/04/2020", "05/04/2020")), "day or the month first")
  for (text in c("2020-02-30", "2020-13", "3 4 May 2020", "soon")) {
    expect_refusal(span(text), "cannot be read")
  }
})

test_that("every step of a time axis gives each event its layer", {
  days <- as.Date("2020-07-01") + 0:2
  months <- as.Date(sprintf("2020-%02d-01", 6:8))
  noon <- as.POSIXct("2020-07-01 12:00", tz = "UTC") + 86400 * 0:2
  expect_equal(layers_for(days[3:1], stamped(noon)), 3:1)
  expect_equal(layers_for(days, stamped(rev(days))), 1:3)
  expect_equal(layers_for(months + 29, stamped(months, "yearmonths")), 1:3)
  expect_equal(layers_for(months + 370, stamped(6:8, "months")), 1:3)
  expect_equal(
    layers_for(c("2019-12-31", "2018", "2020-03"), stamped(2018:2020, "years")), c(2, 1, 3)
  )
  expect_equal(layers_for(days[1] + c(7, 8, 23), stamped(days[1] + 8 * 0:2)), 1:3)
  hours <- stamped(noon[1] + 3600 * 0:2)
  zones <- c("2020-07-01T12:59Z", "2020-07-01T15:30+02:00", "2020-07-01 14:00")
  expect_equal(layers_for(zones, hours), 1:3)
  expect_equal(layers_for(as.POSIXct("2020-07-01 22:30", tz = "Asia/Tokyo"), hours), 2)
  expect_refusal(layers_for(days[1] + 0 * 1:3, stamped(noon[1] + 43200 * (-1:1))), "span several")
})

test_that("gaps and vague dates are never passed over in silence", {
  seasons <- stamped(as.Date(sprintf("%d-%02d-16", rep(2019:2020, each = 2), 6:7)))
  expect_equal(layers_for(as.Date(c("2019-07-01", "2020-06-02")), seasons), 2:3)
  expect_refusal(layers_for(as.Date("2019-12-01"), seasons), "in a gap")
  expect_caution(
    found <- layers_for(c("2019-06-03", "2019-06/07", "2020-07"), seasons), "Dropped 1 event"
  )
  expect_equal(found, c(1, 4))
  expect_caution(layers_for(c("2019-06-03", NA), seasons), "1 event of `X` with no date")
  surveys <- stamped(c(2000, 2001, 2002, 2010), "years")
  expect_caution(expect_equal(layers_for(2005, surveys), 3), "gap")
})

test_that("a cube's variables are covariates, in terra, stars and NetCDF", {
  skip_if_not_installed("stars")
  skip_if_not_installed("ncdf4")
  skip_if_not("netCDF" %in% terra::gdal(drivers = TRUE)$name, "GDAL has no NetCDF driver")
  months <- as.Date(sprintf("2020-%02d-01", 1:3))
  heat <- stats::setNames(stamped(months), paste0("heat_", 1:3))
  rain <- stats::setNames(stamped(months)^2 - heat[[3:1]], paste0("rain_", 1:3))
  events <- seeded(data.frame(x = runif(90, 0, 8), y = runif(90, 0, 8), date = format(months + 5)))
  fitted <- function(maps) {
    expect_message(
      fit <- suppressWarnings(intensity_covariate(events, maps, window = c(0, 8, 0, 8))),
      "3 monthly"
    )
    fit$per_pixel
  }
  expected <- fitted(list(heat = heat, rain = rain))
  cube <- function(x) {
    stars::st_set_dimensions(stars::st_as_stars(x), 3, values = months, names = "time")
  }
  file <- withr::local_tempfile(fileext = ".nc")
  both <- stats::setNames(terra::sds(heat, rain), c("heat", "rain"))
  suppressWarnings(terra::writeCDF(both, file, prec = "double"))
  for (maps in list(
    c(heat, rain), stats::setNames(c(cube(heat), cube(rain)), c("heat", "rain")), file
  )) {
    expect_equal(fitted(maps), expected, tolerance = 1e-6)
  }
})

test_that("maps are not paired with patterns against their names", {
  maps <- stats::setNames(series(3), paste0("wc2_tavg_", c(10, 1, 2)))
  events <- seeded(data.frame(x = runif(60, 0, 8), y = runif(60, 0, 8), month = c(1, 2, 10)))
  fitted <- function(X, maps, ...) {
    intensity_covariate(X, per_pattern(maps), window = c(0, 8, 0, 8), ...)
  }
  expect_message(named <- fitted(events, maps, by = "month"), "by their names")
  expect_equal(named$per_pixel, fitted(events, maps[[c(2, 3, 1)]], by = "month")$per_pixel)
  expect_caution(fitted(unname(split(events, events$month)), maps), "against the order")
})
