# The tests with clusters = "within" on real periods, with maps that mean nothing. Needs
# --data=FOLDER, with the Canadian files.
source("common.R")
source("scenes.R")
source("real.R")
source("canada-data.R")

by_period <- function(X, period) {
  mask <- as.mask(Window(X), eps = sqrt(area(X)) / 50)
  lapply(split(seq_len(X$n), period), function(rows) unique(unmark(X)[rows][mask]))
}
lightning <- clmfires[marks(clmfires)$cause == "lightning"]
nests <- marks(gorillas)$date
periods <- list(
  lightning = by_period(lightning, format(marks(lightning)$date, "%Y")),
  nbfires = by_period(nbfires, marks(nbfires)$year),
  gorillas = by_period(gorillas, paste(format(nests, "%Y"), quarters(nests))),
  canada = canada_junes(option("data", if (quick) mock_canada()))$junes
)
blank_map <- function(patterns) as.im(function(x, y) x, Window(patterns[[1]]))

# A fixed placebo as the only covariate: a random field, or a real map of another place.
study("within-placebos", crossed(pattern = names(periods)[1:3]), function(pattern) {
  Z <- blank_map(periods[[pattern]])
  sources <- c(lapply(c(0.02, 0.06, 0.15), placebo_source, Z = Z), real_placebo_source(Z, pattern))
  domain <- ppgof:::make_domain(periods[[pattern]], Z, ppgof:::study_area(clusters = "within"))
  shares(rbind(replicate(runs_or_few(500), {
    domain$table$values[] <- sources[[sample(4, 1)]]()$v[domain$grid$pixels]
    ppgof:::recurrence_test(list(domain = domain), 199, NULL)$fields$p.value <= 0.05
  })))
})

# A random map for each period. With a trend, one more field grows steadily in all the maps, and the
# events are thinned so that they drift towards it too.
cells <- crossed(pattern = c("canada", "lightning"), range = c(0.1, 0.4), trend = c(FALSE, TRUE))
study("within-weather", cells, function(pattern, range, trend) {
  patterns <- periods[[pattern]]
  Z <- blank_map(patterns)
  draw <- placebo_source(Z, range)
  all <- suppressWarnings(ppgof:::make_domain(
    patterns, per_pattern(rep(list(Z), length(patterns))), ppgof:::study_area(clusters = "within")
  ))
  field <- function() draw()$v[all$grid$blocks[[1]]$pixels]
  time <- trend * 1.5 * c(scale(all$patterns$times))
  shares(rbind(replicate(runs_or_few(500), {
    drift <- c(outer(field(), time))
    added <- replace(all$table, "values", list(cbind(drift + c(replicate(length(time), field())))))
    kept <- stats::runif(length(all$events$sites)) < stats::plogis(
      drift + 99 * !trend
    )[all$events$sites]
    domain <- all
    domain$table <- ppgof:::table_of(list(), "", length(drift), NULL)
    ends <- c(0, cumsum(kept))[all$events$ends + 1]
    domain$events <- c(lapply(all$events[1:3], `[`, kept), list(ends = ends))
    ppgof:::dealt_test(domain, added, 199)$fields$p.value <= 0.05
  })))
})
