# What `clusters = "within"` does about periods that are not independent. A claim that might rest on
# them is tested again, allowing for them, and stands only if it passes both times.

# Likeness in time, in standard errors, that calls for a second test; and that is beyond doubt. A
# short series hides its likeness better, so less will do. A lower limit costs power: 8 to 17 % of
# independent series pass this one, and a weak claim then fails its second test.
likeness_limits <- function(periods) c(suspect = min(0.5 + 0.075 * periods, 1.4), plain = 3.3)

# The same, for the share of the events that are at an address which another period has too.
address_limits <- c(suspect = 0.01, plain = 0.05)

# In a shorter series, likeness that fades slowly often goes unseen.
long_series <- 12

short_series_remark <- function() {
  remark("Clusters that last for many periods would look the same", paste(
    "in so short a series, clusters that last for many periods cannot be told from a lasting",
    "cause. None were detected, but they often go unseen."
  ))
}

# The `fields` of a test of the periods of a `domain`, with its `cautions` and `remarks`. They come
# from `run(domain, filtered)`, which also gives the periods' `likeness`. They form a number of
# `series`. Lasting `addresses` matter only to a test of what recurs.
allowing_for_periods <- function(run, domain, by, series = 1, addresses = FALSE) {
  first <- run(domain, FALSE)
  repeated <- if (addresses) counted_elsewhere(domain) else FALSE
  signs <- c(neighbours = first$likeness, addresses = mean(repeated))
  periods <- sum(pattern_sizes(domain) > 0) / series
  limits <- cbind(likeness_limits(periods), address_limits)
  found <- signs > limits["suspect", ]
  plain <- any(signs > limits["plain", ])
  claimed <- first$fields$p.value <= 0.05
  if (claimed && periods < long_series) first$remarks <- short_series_remark()
  if (!plain && !(any(found) && claimed)) {
    return(first)
  }
  if (found[["addresses"]]) domain <- some_events(domain, !repeated)
  second <- run(domain, found[["neighbours"]])
  causes <- c(
    addresses = "some events recur at exactly the same places",
    neighbours = "neighbouring patterns are more alike than distant ones"
  )
  step <- if (found[["addresses"]]) "keep one event at each address" else longer_periods(by)
  second_opinion(
    first, second, paste(causes[found[names(causes)]], collapse = ", and "), step, plain,
    "ppgof_neighbours"
  )
}

# Joins a test to a `second` that allows for some `cause`. If that is `plain`, the larger p-value is
# the one reported. A claim that the second does not bear out is in doubt.
second_opinion <- function(first, second, cause, step, plain, class = NULL) {
  p <- c(first$fields$p.value, second$fields$p.value)
  if (plain && p[2] > p[1]) first$fields[names(second$fields)] <- second$fields
  note <- paste0(
    cause, ". Allowing for that gives p = ", signif(p[2], 2), ", against ", signif(p[1], 2), "."
  )
  brief <- capitalised(sub(", and .*", "", cause))
  if (p[1] <= 0.05 && p[2] > 0.05) {
    warn_user("{capitalised(note)}", "{capitalised(step)}.", class = class)
    first$cautions <- c(first$cautions, new_caution(brief, note, new_step(step)))
    first$remarks <- NULL
  } else if (plain) {
    first$remarks <- remark(paste0(brief, ", which only the p-value allows for"), note)
  }
  first
}

# A caution that discredits no p-value.
remark <- function(brief, note) new_caution(brief, note, against = NULL)

# Which events are at an address that is counted in another period? Each address is counted in one
# of its periods, and addresses take turns, so that no period is emptied.
counted_elsewhere <- function(domain) {
  period <- rep(seq_along(domain$events$ends), pattern_sizes(domain))
  place <- complex(real = domain$events$x, imaginary = domain$events$y)
  if (has_blocks(domain)) {
    corner <- function(block) block$origin / domain$grid$step
    corners <- vapply(domain$grid$blocks, corner, numeric(2))
    corners <- corners - corners[, 1]
    offset <- complex(real = corners[1, ] - domain$grid$first, imaginary = corners[2, ])
    place <- place + offset[period]
  }
  place <- complex(real = round(Re(place), 7), imaginary = round(Im(place), 7))
  shared <- which(place %in% place[duplicated(place)])
  shared <- shared[order(Re(place[shared]), Im(place[shared]), period[shared])]
  sizes <- tabulate(cumsum(!duplicated(place[shared])), sum(!duplicated(place[shared])))
  turn <- floor((seq_along(sizes) * (sqrt(5) - 1) / 2) %% 1 * sizes)
  counted <- period[shared[cumsum(sizes) - turn]]
  replace(logical(length(place)), shared, period[shared] != rep(counted, sizes))
}

# What the core `allowed` for when it dealt maps to other periods.
dealing_cautions <- function(allowed, p_value) {
  c(
    if (allowed$too_short && p_value <= 0.05) {
      caution(
        "Too few periods to allow for seasons",
        "there are too few periods to take off the seasons, which maps and events may share.",
        "add more periods, or compare the same season in several years"
      )
    },
    if (allowed$seasons) {
      remark(
        "The maps' yearly cycle was taken off",
        "the maps have seasons, so each place's yearly cycle was taken off with its trend."
      )
    },
    if (allowed$memory > 0) {
      remark("Neighbouring patterns are alike, which only the p-value allows for", paste0(
        "neighbouring patterns are alike, and so are their maps (correlation ", allowed$memory,
        "). Only what is new in each map was tested."
      ))
    }
  )
}

# The `by` that would give periods as far apart as those of a domain; NULL if they have no dates.
period_unit <- function(domain) {
  if (are_dated(domain)) {
    days <- min(diff(sort(domain$patterns$times)))
    calendar_units[1 + sum(days < c(365, 28, 7))]
  }
}
