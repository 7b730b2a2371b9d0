# Pairs the maps of per_pattern() with the patterns.

# Puts the maps in the order of the patterns.
matched_maps <- function(maps, groups, arg) {
  if (is_period_surfaces(maps)) maps <- surfaces_for(maps, groups, arg)
  patterns <- names(groups$sets)
  if (all(patterns %in% names(maps))) {
    extra <- setdiff(names(maps), patterns)
    if (length(extra) > 0) {
      stop_input(arg, "has a map for {.val {extra}}, but there is no such pattern.")
    }
    if (length(patterns) > 1) note_facts("X", Maps = "Paired with the patterns by their names")
    return(structure(unclass(maps)[patterns], class = "per_pattern"))
  }
  dated <- if (groups$named) paired_by_date(maps, patterns, arg)
  if (!is.null(dated)) {
    return(dated)
  }
  if (all(groups$named, !is.null(names(maps)), !isTRUE(attr(maps, "loose")))) {
    stop_input(
      arg, "has no map for the pattern {.val {setdiff(patterns, names(maps))[1]}}.",
      "Its maps are named {.val {names(maps)}}."
    )
  }
  if (length(maps) != length(patterns)) {
    cause <- if (length(maps) < length(patterns)) {
      "none for {.val {patterns[length(maps) + 1]}}"
    } else {
      "the last pattern is {.val {patterns[length(patterns)]}}"
    }
    stop_input(
      arg, paste0("has {length(maps)} map{?s} for {length(patterns)} pattern{?s}: ", cause, ".")
    )
  }
  if (is.null(names(maps))) by_position(maps, patterns) else in_named_order(maps, groups, arg)
}

by_position <- function(maps, patterns) {
  pairs <- paste(patterns, "with", names(maps) %||% paste("map", seq_along(maps)))
  note_facts("X", Maps = paste("Paired by position:", some_of(pairs, 4)))
  maps
}

# The year and the month of each of some names; a bare number up to 12 is a month.
named_periods <- function(names) {
  dates <- name_dates(names)
  numbers <- plain_numbers(names)
  if (all(numbers %in% 1:12)) dates$month <- numbers
  dates[c("year", "month", "day")]
}

# Maps and patterns that both name months or years, in any spelling, are paired by those. Layers
# may have them as their times. NULL if they do not both say the same things.
paired_by_date <- function(maps, patterns, arg) {
  stamps <- layer_stamps(unclass(maps))
  stamps <- if (is.null(stamps$start)) stamps$values else as_date(stamps$start)
  own <- named_periods(
    if (inherits(stamps, c("Date", "POSIXct"))) format(stamps, "%F") else rlang::names2(maps)
  )
  theirs <- named_periods(patterns)
  shared <- names(own)[!vapply(own, anyNA, NA) & !vapply(theirs, anyNA, NA)]
  keys <- lapply(list(own, theirs), function(dates) do.call(paste, dates[shared]))
  if (any(length(shared) == 0, duplicated(keys[[1]]), duplicated(keys[[2]]))) {
    return(NULL)
  }
  found <- match(keys[[2]], keys[[1]])
  if (all(anyNA(found), length(maps) == length(patterns), isTRUE(attr(maps, "loose")))) {
    warn_user(
      "The maps of `{arg}` name other periods than the patterns do, and are paired by position.",
      paste(
        "{.val {patterns[1]}} takes {.val {names(maps)[1]}}. If that is meant, give the maps the",
        "patterns' names."
      )
    )
    return(by_position(maps, patterns))
  }
  if (anyNA(found) || length(maps) != length(patterns)) {
    return(NULL)
  }
  if (is.unsorted(found)) {
    tell_user("The maps of `{arg}` are paired with the patterns by their names.")
  }
  note_facts("X", Maps = "Paired with the patterns by the dates in their names")
  structure(unclass(maps)[found], class = "per_pattern")
}

# Maps whose names hold the patterns' names, as "tavg_2" holds 2, are paired by those. Otherwise
# they go by position, with a warning if the numbers in their names do not.
in_named_order <- function(maps, groups, arg) {
  months <- !anyNA(month_number(names(groups$sets))) || !anyNA(name_dates(names(maps))$month)
  spelt_out <- function(names) if (months) with_months_as(names, as.character) else tolower(names)
  words <- function(names) {
    parted <- gsub("([[:alpha:]])([0-9])|([0-9])([[:alpha:]])", "\\1\\3_\\2\\4", spelt_out(names))
    gsub("_0+([0-9])", "_\\1", gsub("[^[:alnum:]]+", "_", paste0("_", parted, "_")))
  }
  own <- without_shared_words(words(names(maps)))
  holders <- lapply(words(names(groups$sets)), grep, own, fixed = TRUE)
  if (all(groups$named, lengths(holders) == 1, !duplicated(unlist(holders)))) {
    if (is.unsorted(unlist(holders))) {
      tell_user("The maps of `{arg}` are paired with the patterns by their names.")
    }
    note_facts("X", Maps = "Paired with the patterns by their names")
    return(structure(unclass(maps)[unlist(holders)], class = "per_pattern"))
  }
  numbers <- lapply(list(own, words(names(groups$sets))), function(names) {
    digits <- regmatches(names, gregexpr("[0-9]+", names))
    vapply(digits, function(own) paste(sprintf("%020.0f", as.numeric(own)), collapse = ""), "")
  })
  if (!anyDuplicated(numbers[[1]]) && !anyDuplicated(numbers[[2]]) &&
    !identical(order(numbers[[1]], method = "radix"), order(numbers[[2]], method = "radix"))) {
    warn_user(
      paste(
        "The maps of `{arg}` are paired with the patterns by position, against the order of",
        "their names."
      ),
      "They are {.val {names(maps)}}. Give them the patterns' names, or put them in order."
    )
  }
  by_position(maps, names(groups$sets))
}

# What all the names start with, such as "wc2.1_10m", says nothing of any one.
without_shared_words <- function(names) {
  while (length(names) > 1 && length(unique(sub("^(_[^_]+)_.*", "\\1", names))) == 1 &&
    nchar(names[1]) > 1) {
    names <- sub("^_[^_]+", "", names)
  }
  names
}
