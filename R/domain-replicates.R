# Patterns that are independent of each other. Their domain has `patterns`, the named number of
# events in each. If they share their maps they share one copy of the sites, and everything else
# sees them as one pooled pattern.

# With fewer, random signs cannot give a p-value under 0.05.
fewest_patterns <- 6

replicated_domain <- function(study, least) {
  check_enough_patterns(sum(vapply(study$sets, function(set) nrow(set$xy) > 0, NA)), study$area$by)
  domain <- if (has_own_maps(c(study$covariates, study$area)) || !share_window(study$sets)) {
    joined_blocks(block_domains(study), least)
  } else {
    merged_domain(study, least)
  }
  domain$patterns <- domain$patterns %||% stats::setNames(pattern_sizes(domain), names(study$sets))
  check_enough_patterns(sum(domain$patterns > 0), study$area$by)
  check_shared_ground(domain)
  if (!is.null(domain$controls) && !has_own_maps(study$area$baseline)) {
    stop_input(
      "baseline", "holds controls that all the patterns share, so their chance variation recurs.",
      "Give each pattern its own with `per_pattern()`, or give a map."
    )
  }
  domain
}

share_window <- function(sets) {
  same <- function(set) {
    all(vapply(c("window", "crs", "degrees"), function(k) identical(set[[k]], sets[[1]][[k]]), NA))
  }
  all(vapply(sets, same, NA))
}

# Reads all the sets as one, which takes no longer than the pooled pattern would.
merged_domain <- function(study, least) {
  sets <- study$sets
  rows <- cumsum(vapply(sets, function(set) nrow(set$xy), 1))
  all <- replace(sets[[1]], c("xy", "marks"), list(do.call(rbind, lapply(sets, `[[`, "xy")), NULL))
  all$absent <- unlist(
    lapply(sets, function(set) set$absent %||% logical(nrow(set$xy))), use.names = FALSE
  )
  domain <- shared_domain(replace(study, "sets", list(list(all))), least)
  sizes <- tabulate(findInterval(domain$kept - 1, rows) + 1, length(sets))
  c(domain, list(patterns = stats::setNames(sizes, names(sets))))
}

check_enough_patterns <- function(count, by) {
  if (count < fewest_patterns) {
    shorter <- calendar_units[match(by %||% NA, calendar_units) + 1]
    stop_input(
      "clusters", paste(
        paste(
          "is \"within\", which needs at least {fewest_patterns} patterns with events to give",
          "a p-value"
        ),
        "under 0.05. There {?is/are} {count}."
      ),
      paste(
        if (is.na(shorter)) "Give a list of patterns, or cut dated events with `by = \"year\"`;",
        if (!is.na(shorter)) "Cut the events finer, with `by = \"{shorter}\"`;",
        "or use `clusters = \"any\"`."
      )
    )
  }
}

check_shared_ground <- function(domain) {
  blocks <- domain$grid$blocks[domain$patterns > 0]
  if (length(blocks) == 0 || is_one_ground(blocks)) {
    return(invisible())
  }
  ground <- lapply(blocks, function(block) {
    some <- seq(1, length(block$pixels), length.out = min(length(block$pixels), 200))
    list(block = block, centres = site_centres(block, round(some)))
  })
  x <- unlist(lapply(ground, function(own) own$centres$x))
  y <- unlist(lapply(ground, function(own) own$centres$y))
  holds <- function(block) {
    at <- Map(function(v, a) pixel_at((v - block$origin[a]) / block$step[a], a), list(x, y), 1:2)
    !is.na(site_of(block, at[[1]], at[[2]]))
  }
  if (mean(Reduce(`+`, lapply(blocks, holds)) >= fewest_patterns) < 0.05) {
    stop_input(
      "X", "has patterns that share almost no ground, so nothing can recur between them.",
      paste(
        "`clusters = \"within\"` needs {fewest_patterns} of one region. For separate plots use",
        "\"any\"."
      )
    )
  }
}

is_one_ground <- function(blocks) {
  place <- function(block) block[c("origin", "shape", "pixels")]
  all(vapply(blocks, function(block) identical(place(block), place(blocks[[1]])), NA))
}

# When each pattern was, from its name if that is a number or a date, and else from its place.
pattern_times <- function(domain) {
  names <- names(domain$patterns)
  times <- suppressWarnings(as.numeric(names))
  if (anyNA(times)) {
    times <- tryCatch(text_intervals(names, "X")$start, ppgof_error = function(e) NA)
  }
  if (anyNA(times) || anyDuplicated(times) > 0) as.numeric(seq_along(names)) else times
}

# What `by` and `times` would make independent patterns of a study's events; NULL if nothing would.
replicate_arguments <- function(study) {
  if (length(study$sets) > 1) {
    filled <- vapply(study$sets, function(set) nrow(set$xy) > 0, NA)
    return(if (sum(filled) >= fewest_patterns) list())
  }
  marks <- mark_frame(study$sets[[1]])
  if (has_column(marks, "year") && length(unique(mark_column(marks, "year"))) >= fewest_patterns) {
    return(list(by = column_name(marks, "year")))
  }
  columns <- date_columns(marks)
  days <- tryCatch(time_intervals(marks[[columns[1]]], "X")$start, error = function(e) NULL)
  for (unit in calendar_units[length(days) > 0]) {
    if (nrow(calendar_periods(days, unit)) >= fewest_patterns) {
      return(c(list(by = unit), if (length(columns) > 1) list(times = columns[1])))
    }
  }
}
