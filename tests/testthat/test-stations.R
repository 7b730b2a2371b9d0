stations <- seeded(data.frame(x = stats::runif(40, -0.1, 1.1), y = stats::runif(40, -0.1, 1.1)))
stations$heat <- seeded(20 + 5 * stations$x + stats::rnorm(40), 2)
unit_square <- spatstat.geom::square(1)
places <- seeded(list(x = stats::runif(50), y = stats::runif(50)), 3)

# The formula of ?as_covariate, one point at a time.
direct_surface <- function(table, smooth, x = places$x, y = places$y) {
  mapply(function(x, y) {
    weights <- stats::dnorm(table$x, x, smooth) * stats::dnorm(table$y, y, smooth)
    stats::weighted.mean(table$heat, weights)
  }, x, y)
}

at_places <- function(surface) surface(places$x, places$y)
surface <- function(x, ..., smooth = 0.2) suppressMessages(as_covariate(x, ..., smooth = smooth))
in_degrees <- function(table) {
  data.frame(lon = 10 + table$x, lat = 50 + table$y, table[-(1:2)])
}

yearly <- do.call(rbind, lapply(2001:2008, function(year) {
  transform(stations, heat = 20 + 3 * sin(3 * x + year) + 2 * y, year = year)
}))
fires <- seeded(data.frame(
  x = stats::runif(360), y = stats::runif(360), date = as.Date(paste0(2002:2007, "-06-15"))
))

test_that("the surface is the weighted mean, at scattered points and on pixels", {
  expect_equal(at_places(surface(stations)), direct_surface(stations, 0.2))
  map <- surface(stations, window = spatstat.geom::disc(0.5, c(0.5, 0.5)), dimyx = c(12, 17))
  pixels <- as.data.frame(map)
  expect_equal(map$dim, c(12, 17))
  expect_equal(pixels$value, direct_surface(stations, 0.2, pixels$x, pixels$y))
  expect_equal(at_places(surface(stations[40:1, ])), at_places(surface(stations)))
  expect_identical(surface(stations)(c(NA, Inf), 1:2), c(NA_real_, NA_real_))
  expect_output(print(surface(stations)), "heat from 40 stations, smoothed over 0.2")
  withr::with_pdf(NULL, expect_silent(plot(surface(stations))))
})

test_that("the surface is that of Smooth.ppp", {
  X <- spatstat.geom::ppp(stations$x, stations$y, c(-1, 2), c(-1, 2), marks = stations$heat)
  theirs <- spatstat.explore::Smooth(X, 0.2, at = "points", leaveoneout = FALSE)
  expect_equal(surface(X)(X$x, X$y), as.numeric(theirs), tolerance = 1e-6)
  # For an image, spatstat first moves each point to the centre of its pixel.
  centres <- function(at) (floor(16 * at) + 0.5) / 16
  moved <- unique(data.frame(x = centres(places$x), y = centres(places$y)))
  X <- spatstat.geom::ppp(moved$x, moved$y, marks = sin(9 * moved$x) + moved$y)
  expect_equal(
    c(surface(X, window = unit_square, dimyx = 16)$v),
    c(spatstat.explore::Smooth(X, 0.2, dimyx = 16)$v), tolerance = 1e-6
  )
})

test_that("far from every station the map is the nearest one's, with one warning", {
  two <- data.frame(x = c(0, 1), y = 0.5, heat = c(10, 30))
  expect_caution(map <- surface(two, smooth = 0.002, window = unit_square), "100 % of the window")
  expect_equal(c(map$v), rep(c(10, 30), each = 128 * 64), tolerance = 1e-12)
  # A half disc of radius 0.3 lies around each station.
  expect_caution(surface(two, smooth = 0.1, window = unit_square), "72 % of the window")
  expect_caution(
    intensity_covariate(fires[1:2], surface(two, smooth = 0.1), window = unit_square), "72 %"
  )
  expect_silent(surface(stations, window = unit_square))
  thin <- yearly[yearly$year < 2006 | yearly$x < 0.2, ]
  expect_caution(surface(thin, window = unit_square), "In 3 of 8 periods")
  said <- capture_warnings(suppressMessages(
    intensity_covariate(fires, surface(thin), window = unit_square, dimyx = 16)
  ))
  expect_length(grep("In some periods", said), 1)
})

test_that("stations may be a table, a file, a ppp, or points of sf or terra", {
  expected <- direct_surface(stations, 0.2)
  file <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(stations, file)
  marked <- spatstat.geom::as.ppp(stations, spatstat.geom::square(c(-1, 2)))
  for (x in list(file, as.matrix(stations), marked)) expect_equal(at_places(surface(x)), expected)
  renamed <- stats::setNames(stations, c("a", "b", "Heat"))
  expect_equal(at_places(surface(renamed, coords = c("a", "b"), field = "heat")), expected)
  both <- surface(transform(stations, rain = 2 * heat), field = c("rain", "heat"))
  expect_equal(lapply(both, at_places), list(rain = 2 * expected, heat = expected))
  expect_equal(at_places(surface(per_pattern(stations, file))[[2]]), expected)
  skip_if_not_installed("sf")
  skip_if_not_installed("terra")
  shapes <- sf::st_as_sf(stations, coords = 1:2, crs = 32632)
  package <- withr::local_tempfile(fileext = ".gpkg")
  sf::st_write(shapes, package, quiet = TRUE)
  for (x in list(shapes, terra::vect(shapes), package)) {
    expect_equal(at_places(surface(x)), expected)
  }
})

test_that("what is dropped is counted, and a repeated station counts once", {
  holed <- function(column, value, table = stations) {
    table[1:3, column] <- value
    table
  }
  rest <- direct_surface(stations[-(1:3), ], 0.2)
  expect_caution(map <- surface(holed("heat", NA)), "Dropped 3 rows .* missing")
  expect_equal(at_places(map), rest)
  expect_caution(map <- surface(holed("x", NA)), "Dropped 3 rows .* coordinates")
  expect_equal(at_places(map), rest)
  expect_caution(map <- surface(holed("heat", -9999), nodata = -9999), "Dropped 3 rows")
  expect_equal(at_places(map), rest)
  expect_caution(surface(holed("heat", -9999)), "code for no data")
  expect_caution(surface(holed(1:2, 0, in_degrees(stations))), "Dropped 3 rows .* [(]0, 0[)]")
  expect_caution(surface(holed("year", NA, yearly)), "Dropped 3 rows .* no period")
  gap <- transform(yearly, heat = replace(heat, year == 2003, NA))
  expect_caution(maps <- surface(gap), "no map for \"2003\"")
  expect_refusal(quietly(intensity_covariate(fires, maps, window = unit_square)), "2003-06-15")

  twice <- rbind(transform(stations, heat = heat + (1:40 < 4)), stations[1:3, ])
  twice$heat[41:43] <- twice$heat[41:43] - 1
  expect_message(map <- as_covariate(twice, smooth = 0.2), "Averaged 3 repeated values")
  expect_equal(at_places(map), direct_surface(stations, 0.2))
})

test_that("angles are averaged as directions", {
  wind <- surface(data.frame(x = 0:1, y = 0, from = c(340, 10)), smooth = 1, period = 360)
  expect_equal(wind(0.5, 0), 355)
  expect_equal(attr(wind, "period"), 360)
})

test_that("longitude and latitude are smoothed in degrees, or in metres once projected", {
  skip_if_not_installed("sf")
  table <- in_degrees(stations)
  expect_equal(surface(table)(10 + places$x, 50 + places$y), direct_surface(stations, 0.2))
  across <- transform(table, lon = (lon + 169.5 + 180) %% 360 - 180)
  expect_equal(surface(across)(179.5 + places$x, 50 + places$y), direct_surface(stations, 0.2))
  expect_silent(surface(across, window = c(179.5, -179.5, 50, 51)))
  expect_refusal(surface(table, smooth = 2e4), "`smooth` .* degrees")

  box <- c(10, 11, 50, 51)
  map <- surface(table, smooth = 2e4, crs = "equal-area", window = box, dimyx = 20)
  xy <- sf::sf_project("OGC:CRS84", attr(map, "crs"), as.matrix(table[1:2]))
  pixels <- as.data.frame(map)
  moved <- data.frame(x = xy[, 1], y = xy[, 2], heat = table$heat)
  expect_equal(pixels$value, direct_surface(moved, 2e4, pixels$x, pixels$y))
  expect_identical(map$units$plural, "metres")

  # The surface does not depend on the system that an analysis works in.
  for (crs in list(NULL, "equal-area", 32632)) {
    area <- study_area(box, 20, crs = crs)
    domain <- quietly(make_domain(in_degrees(fires[1:2]), surface(table), area))
    xy <- centres_in(domain$grid, wgs84, "X")
    expect_equal(c(domain$table$values), direct_surface(stations, 0.2, xy[, 1] - 10, xy[, 2] - 50))
  }
})

test_that("years, dates and other columns give a map for each period", {
  expect_message(maps <- as_covariate(yearly, smooth = 0.2), "8 periods in \"year\"")
  expect_named(maps, as.character(2001:2008))
  expect_equal(at_places(maps[["2004"]]), direct_surface(yearly[yearly$year == 2004, ], 0.2))
  expect_named(maps[c("2005", "2002")], c("2005", "2002"))
  expect_refusal(maps[2005], "years as text")
  expect_true(is.function(surface(yearly[yearly$year == 2004, ])))
  expect_true(is.function(quietly(surface(yearly, by = NA))))

  days <- c("2020-01-30", "2020-01-31", "2020-02-01")
  daily <- cbind(yearly[1:120, 1:3], date = rep(days, each = 40))
  expect_named(surface(daily), days)
  monthly <- quietly(surface(daily, by = "month"))
  expect_named(monthly, c("2020-01", "2020-02"))
  expect_equal(at_places(monthly[[1]]), (at_places(maps[[1]]) + at_places(maps[[2]])) / 2)
  expect_named(surface(cbind(yearly[1:80, ], MONTH = 6)), c("2001-06", "2002-06"))
  expect_named(surface(cbind(yearly[1:80, ], MONTH = 6), by = "year"), c("2001", "2002"))
  seasons <- cbind(yearly[1:80, 1:3], season = rep(c("wet", "dry"), each = 40))
  expect_setequal(names(surface(seasons, by = "season")), c("wet", "dry"))
  expect_refusal(surface(cbind(daily[1:3], from = days[1], to = days[2])), "several columns")
  expect_named(surface(cbind(daily[1:3], from = daily$date, to = days[2]), times = "from"), days)
})

test_that("periods meet their events, however those are given, under every option", {
  years <- format(fires$date, "%Y")
  listed <- lapply(split(fires[1:2], years), as_pattern, unit_square)
  by_hand <- lapply(split(yearly, yearly$year)[names(listed)], function(own) {
    function(x, y) direct_surface(own, 0.2, x, y)
  })
  by_hand <- per_pattern(lapply(by_hand, spatstat.geom::as.im, unit_square, dimyx = 12))
  controls <- seeded(data.frame(x = stats::runif(400), y = stats::runif(400)), 5)
  maps <- surface(yearly)
  images <- surface(yearly, window = unit_square, dimyx = 12)[rev(names(listed))]
  forms <- list(
    list(listed, maps), list(fires, maps, by = "year"), list(fires, images),
    list(cbind(fires[1:2], year = as.numeric(years)), images, by = "year")
  )
  for (baseline in list(NULL, function(x, y) 1 + x, controls)) {
    for (clusters in list(NULL, "any", if (!is.data.frame(baseline)) "within")) {
      options <- list(
        window = unit_square, dimyx = 12, baseline = baseline, clusters = clusters, nsim = 9
      )
      test <- function(form) seeded(quietly(do.call(gof_covariate, c(form, options))))$statistic
      expected <- test(list(listed, by_hand))
      for (form in forms) expect_equal(test(form), expected, tolerance = 1e-6)
    }
  }
  for (ask in c(intensity_covariate, bw_covariate, compare_patterns, explain_pattern)) {
    answer <- function(X, Z) {
      result <- seeded(quietly(ask(X, covariate = list(heat = Z), window = unit_square)))
      if (is.numeric(result)) c(result) else result[c("bw", "statistic", "p.value")]
    }
    expect_equal(answer(listed, images), answer(listed, by_hand), tolerance = 1e-6)
  }
  added <- function(Z) {
    seeded(quietly(compare_covariates(listed, NULL, Z, clusters = "within", nsim = 19)))$statistic
  }
  expect_equal(added(images), added(by_hand), tolerance = 1e-6)
  in_time <- function(Z) {
    quietly(intensity_spacetime(fires, "date", Z, window = unit_square, dimyx = 12))
  }
  expect_equal(in_time(maps[names(listed)])$bw, in_time(images)$bw, tolerance = 1e-6)
  expect_refusal(gof_covariate(listed[[1]], maps), "take one map")
  expect_refusal(gof_covariate(stats::setNames(listed, 1991:1996), maps), "no map for .*1991")
  expect_refusal(covariate_pca(list(maps, "x"), window = unit_square), "one period's map")
})

test_that("surfaces serve as baselines, as models, and for predictions", {
  maps <- surface(yearly)[as.character(2002:2007)]
  images <- surface(yearly, window = unit_square, dimyx = 12)[names(maps)]
  same <- function(ask) {
    expect_equal(seeded(quietly(ask(maps))), seeded(quietly(ask(images))), tolerance = 1e-6)
  }
  fit <- function(...) intensity_covariate(..., window = unit_square, dimyx = 12)
  same(function(Z) fit(fires, "x", baseline = Z)$bw)
  predicted <- function(Z) quietly(predict(fit(fires, maps), newdata = Z[["2005"]]))$v
  expect_equal(predicted(maps), predicted(surface(yearly, window = unit_square)))
  same(function(Z) {
    model <- intensity_model(fires, list(heat = Z), window = unit_square, dimyx = 12)
    c(predict(model, newdata = list(heat = Z[["2005"]]), dimyx = 12)$v)
  })
  same(function(Z) gof_model(Z, X = fires, window = unit_square, dimyx = 12, nsim = 9)$statistic)
  same(function(Z) as.data.frame(explained_share(fit(fires, Z, clusters = "within"))))
  same(function(Z) covariate_pca(list(Z[[1]], Z[[2]]), window = unit_square, dimyx = 12)$variance)
})

test_that("bad stations and options are refused by name", {
  expect_refusal(surface(stations, smooth = 0), "`smooth` must be one positive number")
  expect_refusal(surface(stations, smooth = "2"), "`smooth`")
  expect_refusal(surface(unit_square), "`smooth` needs `x` to be")
  expect_refusal(surface(stations[0, ]), "`x` is empty")
  expect_refusal(surface(stations[1:2]), "`x` has no column of numbers")
  expect_refusal(surface(stations, field = "rain"), "`field` must name .*heat")
  expect_refusal(surface(cbind(stations, rain = 1)), "`field` must name")
  expect_refusal(surface(transform(stations, heat = "1,5"), field = "heat"), "`x` has text")
  expect_refusal(surface(transform(stations, heat = Inf)), "`x` has infinite")
  expect_refusal(surface(transform(stations, heat = NA_real_)), "`x` has only missing")
  expect_refusal(surface(stations, by = "plot"), "`by` must be")
  expect_refusal(surface(stations, by = "year"), "`by` .* no dates")
  expect_refusal(surface(yearly, by = "day"), "span several periods")
  expect_refusal(surface(stations, categorical = TRUE), "`categorical` does not apply")
  expect_refusal(surface(stations, dimyx = 9), "`dimyx` does not apply")
  expect_refusal(surface(stations, period = -1), "`period`")
  expect_refusal(surface(in_degrees(stations), window = c(0, 1e5, 0, 1e5)), "`window` .* degrees")
  expect_refusal(as_covariate(stations, window = unit_square), "`window` .* without `smooth`")
  expect_refusal(as_covariate(stations, field = "heat"), "smooth")
  expect_caution(surface(stations, smooth = 200), "the map is flat")
})
