# How far new values lie beyond those that a fit has seen.

# For each covariate, the distance beyond its range as a share of that range: negative below it, and
# zero within. A new category counts as one.
beyond_amounts <- function(seen, columns) {
  Map(function(own, values, name) {
    if (!is.null(own$levels)) {
      return(ifelse(is.na(values), NA, as.numeric(!as.character(values) %in% own$levels)))
    }
    if (is.factor(values) && !all(is.na(values))) {
      stop_input("newdata", "has categories for {.val {name}}, which was numeric.")
    }
    values <- as.numeric(values)
    amounts <- (pmax(values - own$range[2], 0) + pmin(values - own$range[1], 0)) / diff(own$range)
    replace(amounts, which(abs(amounts) <= 1e-6 | !is.null(own$period) & !is.na(values)), 0)
  }, seen, columns[names(seen)], names(seen))
}

# Adds some places to a `tally`: how many are `known` and `outside`, and for each covariate how many
# are `beyond` it, the `furthest` of those, and some of those `values`.
with_places <- function(tally, amounts, columns, count) {
  outside <- Reduce(`|`, lapply(amounts, `!=`, 0), logical(count))
  added <- function(name, value) (tally[[name]] %||% 0) + value
  new_labels <- function(values, amounts, old) {
    utils::head(union(old, as.character(values[utils::head(which(amounts != 0), 1e4)])), 12)
  }
  list(
    known = added("known", sum(!is.na(outside))),
    outside = added("outside", sum(outside, na.rm = TRUE)),
    given = added("given", vapply(amounts, function(own) sum(!is.na(own)), 1)),
    beyond = added("beyond", vapply(amounts, function(own) sum(own != 0, na.rm = TRUE), 1)),
    furthest = pmax(
      vapply(amounts, function(own) max(abs(own), 0, na.rm = TRUE), 1), tally$furthest %||% 0
    ),
    values = Map(
      new_labels, columns[names(amounts)], amounts,
      tally$values %||% rep(list(NULL), length(amounts))
    )
  )
}

# It is an error for all of a covariate's categories to be new.
check_categories <- function(tally, seen) {
  for (name in names(seen)[are_categories(seen) & tally$beyond == tally$given & tally$given > 1]) {
    stop_input(
      "newdata", "has the categories {.val {tally$values[[name]]}} for {.val {name}}.",
      "The fit knows {.val {seen[[name]]$levels}}. Give the layer those labels."
    )
  }
}

are_categories <- function(seen) !vapply(seen, function(own) is.null(own$levels), NA)

notice_extrapolation <- function(tally, seen) {
  check_categories(tally, seen)
  if (tally$outside == 0) {
    return(invisible())
  }
  shares <- function(count) paste0(signif(100 * count / tally$known, 2), "%")
  each <- sprintf("\"%s\" in %s, %s", names(seen), shares(tally$beyond), ifelse(
    are_categories(seen), "in a new category",
    paste0("by up to ", signif(100 * tally$furthest, 2), "% of its range")
  ))
  each <- each[order(-tally$beyond)][seq_len(sum(tally$beyond > 0))]
  warn_user(
    paste(
      "In {shares(tally$outside)} of the places a covariate is outside the range seen:",
      "{some_of(each, 4, '; ')}."
    ),
    "The prediction there is an extrapolation. `extrapolation = TRUE` shows where, and how far."
  )
}
