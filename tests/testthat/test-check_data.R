test_that("the record names each dropped row, with why, and every result holds it", {
  t <- toy()
  table <- cbind(as.data.frame(t$X), height = 2, occurrenceStatus = "PRESENT", year = 2001)
  table$year <- rep_len(2001:2006, nrow(table))
  table[3, "x"] <- NA
  table[8, "x"] <- 90
  table[20, "occurrenceStatus"] <- "ABSENT"
  table[31, 1:2] <- c(11, -4)
  Z <- t$Z
  Z[owin(c(10, 13), c(-5, -2))] <- NA
  reasons <- c(`3` = "missing", `8` = "outside", `20` = "absence", `31` = "covariate")
  for (by in list(NULL, "year")) {
    record <- quietly(check_data(table, Z, window = Window(t$X), by = by))
    expect_true(
      all(mapply(grepl, reasons, record$dropped$reason[match(names(reasons), record$dropped$row)]))
    )
    fit <- quietly(intensity_covariate(table, Z, window = Window(t$X), by = by))
    expect_identical(fit$data, record)
    expect_equal(nrow(record$dropped), nrow(table) - length(fit$domain$events$sites))
  }
  within <- quietly(
    gof_covariate(table, Z, window = Window(t$X), by = "year", clusters = "within", nsim = 1)
  )
  expect_setequal(within$data$dropped$row, record$dropped$row)
  expect_match(record$facts$value, "height.*ignored", all = FALSE)
  results <- quietly(list(
    within, fit, intensity_model(table, Z), explain_pattern(table, Z, nsim = 1), gof_pcf(table),
    compare_patterns(table, t$X, nsim = 1), gof_model(exp(Z), X = table, nsim = 1),
    compare_covariates(table, Z, "x", nsim = 1), check_chance(fit, nsim = 1),
    intensity_spacetime(table, "year", Z, bwtime = 1)
  ))
  for (result in results) {
    expect_true(3 %in% result[["data"]]$dropped$row, label = class(result)[1])
    expect_output(print(summary(result)), "What was read")
  }
})

test_that("the picture has each layer the right way up, and the dropped events", {
  t <- toy()
  record <- quietly(check_data(rbind(coords(t$X), c(45, 0)), t[c("Z", "soil")]))
  sketch <- record$picture$layers$Z
  values <- sketch$range[1] + (as.integer(sketch$bytes) - 1) / 254 * diff(sketch$range)
  expect_close(values, c(t$Z$v), 1 / 254)
  expect_equal(record$picture$dropped, cbind(45, 0), ignore_attr = TRUE)
  expect_equal(sum(drawn(plot(record)) == "C_raster"), 2)
  expect_equal(sum(drawn(plot(record, which = "soil")) == "C_raster"), 1)
  expect_true("C_plotXY" %in% drawn(plot(check_data(t$X))))
})

test_that("the losses of several patterns are added up", {
  Z <- toy()$Z
  Z[owin(c(10, 16), c(-5, 15))] <- NA
  X <- rep(list(toy()$X), 3)
  heard <- overheard(check_data(X, per_pattern(Z, Z, Z)))
  expect_match(heard$said, paste("loses", nrow(heard$value$dropped), "events"))
})

test_that("equal areas are true in any system, and distorted ones are named", {
  skip_without_gis()
  box <- sf::st_as_sfc(sf::st_bbox(c(xmin = 5, ymin = 40, xmax = 30, ymax = 70), crs = 4326))
  events <- seeded(data.frame(lon = runif(50, 12, 22), lat = runif(50, 45, 65)))
  dense <- sf::st_set_crs(sf::st_segmentize(sf::st_set_crs(box, NA), 0.2), 4326)
  true <- area(quietly(as_pattern(events, box, crs = "equal-area")))
  for (crs in c(3857, 4087, 3034, 32630)) {
    window <- sf::st_transform(dense, crs)
    expect_match(overheard(as_pattern(events, window))$said, "distorts areas")
    expect_equal(
      area(quietly(as_pattern(events, window, crs = "equal-area"))), true, tolerance = 0.002
    )
  }
  small <- sf::st_as_sfc(sf::st_bbox(c(xmin = 12, ymin = 45, xmax = 22, ymax = 65), crs = 4326))
  for (crs in c(3035, 32633)) {
    heard <- overheard(as_pattern(events, sf::st_transform(small, crs), crs = "equal-area"))
    expect_no_match(heard$said, "distort")
    expect_true(sf::st_crs(attr(heard$value, "crs")) == sf::st_crs(crs))
  }
})

test_that("inexact places, absences and fill codes are warned of, and ordinary data are not", {
  Z <- seeded(im(matrix(sample(0:80, 2500, TRUE), 50), xrange = c(0, 5e3), yrange = c(0, 5e3)))
  events <- seeded(data.frame(x = runif(60, 0, 5e3), y = runif(60, 0, 5e3)))
  said <- function(X, Z) overheard(check_data(X, Z, window = square(5e3)))$said
  expect_equal(
    said(cbind(round(events), coordinateUncertaintyInMeters = 30, status = "alive"), Z), ""
  )
  expect_match(said(cbind(events, uncertainty_km = c(0.01, 1)), Z), "30 events have an uncertainty")
  expect_match(said(unique(round(events / 500) * 500), Z), "rounded.* 5 pixels")
  columns <- list(list(detected = c("yes", "no")), list(Result = c("Present", "Not detected")))
  for (column in columns) {
    expect_match(said(cbind(events, column), Z), "30 rows as absences")
  }
  for (codes in list(c(250, 254), 200, c(32762, 32766), 1e20, -3.4e38)) {
    coded <- Z
    coded$v[1:100] <- codes
    expect_match(said(events, coded), "no data")
    expect_no_match(said(events, as_covariate(coded, nodata = codes)), "no data")
  }
  expect_equal(said(events, 3 * Z), "")
})

test_that("as_pattern() keeps the most exact record of each cell and label", {
  table <- data.frame(
    x = c(1.2, 1.7, 1.4, 3.5, 2.5), y = 0.5, species = c("a", "a", "b", "a", "a"),
    coordinateUncertaintyInMeters = c(50, 10, NA, 20, 900)
  )
  kept <- function(...) overheard(as_pattern(table, c(0, 4, 0, 1), marks = "species", ...))
  expect_equal(kept(uncertainty = 100)$value$x, table$x[1:4])
  expect_match(kept(uncertainty = 100)$said, "Dropped 1 row.*Kept 1")
  for (thin in list(1, im(matrix(0, 2, 4), xrange = c(0, 4), yrange = c(0, 2)))) {
    expect_equal(kept(thin = thin, uncertainty = 100)$value$x, c(1.7, 1.4, 3.5))
  }
  expect_match(kept(thin = 2)$said, "dropped 2")
  expect_refusal(as_pattern(table[1:2], uncertainty = 5), "needs a column")
  expect_refusal(kept(thin = -1), "`thin`")
})
