# The wildfire analyses of the three papers of Borrajo et al. Needs --data=FOLDER.
source("common.R")
source("canada-data.R")

canada <- canada_data(option("data", if (quick) mock_canada()))
# For the whole country, only the large fires of 1980 are in the data.
fires <- c(canada$large["1980"], canada$fires)
covariates <- function(name, temperature, precipitation = canada$precipitation[["2015"]]) {
  switch(name,
    none = NULL,
    temperature = temperature,
    precipitation = precipitation,
    both = list(temperature = temperature, precipitation = precipitation),
    `x, y, temperature` = list("x", "y", temperature = temperature)
  )
}
sizes <- lapply(canada[c("fires", "large", "provinces")], vapply, npoints, numeric(1))
save_table(
  data.frame(
    fires = rep(names(sizes), lengths(sizes)), year = unlist(lapply(sizes, names)),
    events = unlist(sizes)
  ),
  "canada-counts"
)

# Estimation. The warnings are about longitude and latitude, which the papers use.
X <- fires[["2015"]]
both <- covariates("both", canada$temperature[["2015"]])
pca <- covariate_pca(both)
fit <- function(Z, ...) suppressWarnings(intensity_covariate(X, Z, ...))
selectors <- c("silverman", "rt", "boot", "cv")
fits <- lapply(selectors, function(selector) fit(both$temperature, bw = selector))
bandwidths <- data.frame(selector = selectors, bw = vapply(fits, `[[`, numeric(1), "bw"))
save_table(bandwidths, "canada-bandwidths")
first <- pca$components$PC1
correlation <- vapply(both, function(Z) stats::cor(c(Z$v), c(first$v), "complete"), numeric(1))
save_table(
  data.frame(
    covariate = names(both), loading = pca$loadings[, 1], correlation,
    explained = pca$explained[[1]]
  ),
  "canada-pca"
)

save_maps <- function(images, name) {
  rows <- ceiling(length(images) / 2)
  grDevices::png(file.path(out, paste0(name, ".png")), 900, 200 * rows, pointsize = 15)
  on.exit(grDevices::dev.off())
  graphics::par(mfrow = c(rows, 2), mar = c(0.3, 0.3, 1.6, 0.3))
  top <- stats::quantile(unlist(lapply(images, `[[`, "v")), 0.995, na.rm = TRUE)
  for (title in names(images)) {
    map <- images[[title]]
    graphics::image(
      map$xcol, map$yrow, t(pmin(map$v, top)),
      zlim = c(0, top), col = grDevices::hcl.colors(60, "YlOrRd", rev = TRUE), asp = 1.5,
      axes = FALSE, ann = FALSE, useRaster = TRUE
    )
    graphics::title(title, font.main = 1)
  }
}
spatial <- function(X) suppressWarnings(intensity_spatial(X))
estimates <- c(
  list(`Locations alone (Diggle)` = spatial(X)),
  stats::setNames(lapply(fits, predict), paste("Temperature,", selectors)),
  list(
    `First principal component` = predict(fit(first)),
    `Temperature and precipitation` = predict(fit(both))
  )
)
save_maps(estimates, "canada-estimates")

# The two-sample paper's model for each year, as a density.
year_fit <- function(year, name = "x, y, temperature") {
  Z <- covariates(name, canada$temperature[[year]])
  suppressWarnings(intensity_covariate(fires[[year]], Z))
}
densities <- function(year) {
  images <- lapply(list(predict(year_fit(year)), spatial(fires[[year]])), `/`, fires[[year]]$n)
  stats::setNames(images, paste(year, c("with temperature", "from locations alone")))
}
save_maps(do.call(c, lapply(names(fires), densities)), "canada-densities")

# Goodness of fit. A pilot of NA is the selected bandwidth.
cells <- rbind(
  crossed(year = names(fires), covariate = c("temperature", "x, y, temperature"), pilot = NA),
  crossed(year = "2015", covariate = c("precipitation", "both"), pilot = NA),
  crossed(year = "2015", covariate = "temperature", pilot = c(0.1, 0.35, 0.5))
)
study("canada-tests", cells, function(year, covariate, pilot) {
  Z <- covariates(covariate, canada$temperature[[year]])
  nsim <- replicates_or_few(if (is.im(Z)) c(499, 199) else c(199, 99))
  if (is.na(pilot)) pilot <- if (is.im(Z)) "boot" else "plugin"
  both_algorithms(fires[[year]], Z, nsim, pilot = pilot)
})

# Each year against 2015. The covariate is the mean of the two years' maps, or each year's own.
designs <- data.frame(
  fires = c("large", "provinces", "provinces", "fires"), year = c("1980", "1980", "2014", "2014")
)
tests <- rbind(
  crossed(covariate = "none", maps = "", clusters = c("none", "any")),
  crossed(
    covariate = c("temperature", "x, y, temperature"), maps = c("mean", "own"),
    clusters = c("none", "any")
  )
)
comparison <- function(fires, year, covariate, maps, clusters) {
  own <- canada$temperature[c(year, "2015")]
  Z <- covariates(covariate, if (maps == "own") per_pattern(own) else (own[[1]] + own[[2]]) / 2)
  nsim <- replicates_or_few(999)
  result <- suppressWarnings(compare_patterns(
    canada[[fires]][names(own)], covariate = Z, clusters = if (clusters == "any") "any", nsim = nsim
  ))
  doubted <- any(grepl("cannot be relied on", result$notes))
  cbind(with_error(result$p.value, nsim), dispersion = result$dispersion, doubted)
}
study("canada-comparisons", merge(designs, tests), comparison)

# The Poisson assumption. Each check has its own seed, so both tables share it.
poisson_check <- function(year, covariate) {
  seed_from(c("poisson", year, covariate))
  check_poisson(year_fit(year, covariate), nsim = replicates_or_few(99))
}
cells <- rbind(
  crossed(year = names(fires), covariate = "x, y, temperature"),
  crossed(year = "2015", covariate = c("temperature", "precipitation", "both"))
)
study("canada-poisson", cells, function(year, covariate) {
  check <- poisson_check(year, covariate)
  cbind(as.data.frame(check)[c("test", "summary")], with_error(check$p.value, attr(check, "nsim")))
})
study("canada-envelopes", crossed(year = names(fires)), function(year) {
  curves <- attr(poisson_check(year, "x, y, temperature"), "envelopes")
  rows <- seq(1, 513, by = 16)
  rbind(cbind(summary = "K", curves$K[rows, ]), cbind(summary = "L", curves$L[rows, ]))
})
