# Attributes of lines as layers.

# A layer whose value is that of the nearest of some lines, by their `rows`. On a network it is
# missing where none of them runs.
line_layer <- function(lines, values, arg) {
  if (is.character(values)) values <- as_labels(values)
  at <- function(own, x, y, reach) {
    values[own$rows[nearest_lines(own$ends, x, y, reach)$segment]]
  }
  on_grid <- function(grid, ...) {
    if (!has_lines(grid)) {
      tell_user("The events are not on a network, so each place takes its nearest line's value.")
    }
    centres <- site_centres(grid)
    reach <- if (has_lines(grid)) grid$lines$tolerance / 20 else Inf
    at(carried_lines(lines, grid$source, grid$crs, arg), centres$x, centres$y, reach)
  }
  structure(function(x, y) at(lines, x, y, Inf), on_grid = on_grid, lines = lines)
}

attribute_layer <- function(x, arg, field) {
  table <- if (inherits(x, c("linnet", "psp"))) {
    mark_table(list(marks = (if (inherits(x, "linnet")) x$lines else x)$marks), field)
  } else {
    attribute_table(x)
  }
  if (length(table) == 0) stop_input("field", "needs lines that have attributes.")
  if (!rlang::is_string(field) || !has_column(table, field)) {
    stop_input("field", "must name one attribute of the lines: {.val {printable(names(table))}}.")
  }
  layer <- line_layer(read_lines(x, arg), mark_column(table, field, "field"), arg)
  structure(layer, field = field, class = c("line_attribute", "function"))
}

#' @export
print.line_attribute <- function(x, ...) {
  cat("The attribute", attr(x, "field"), "of", count_of(max(attr(x, "lines")$rows), "line"), "\n")
  invisible(x)
}

# Lines that are used only for where they run.
notice_unused_attributes <- function(x, arg, use) {
  varied <- names(Filter(function(own) length(unique(own)) > 1, as.list(attribute_table(x))))
  if (length(varied) > 0) {
    tell_user(paste(
      "The lines of `{arg}` {use}, and {some_of(printable(varied))}",
      "{cli::qty(length(varied))}{?is/are} not used.",
      "`as_covariate(x, field = )` gives an attribute."
    ))
  }
}

# A layer as a network sees it: a linim, a linfun or one of our own maps gives each line its value.
network_layer <- function(layer) {
  own <- if (inherits(layer, "linim")) {
    sampled_layer(layer)
  } else if (inherits(layer, "linfun")) {
    local_layer(layer)
  } else if (!is.null(attr(layer, "network"))) {
    stretches <- valued_stretches(layer)
    lines <- list(ends = stretches$ends, rows = seq_along(stretches$values), crs = crs_of(layer))
    line_layer(structure(lines, class = "read_lines"), stretches$values, "covariate")
  } else {
    attr(layer, "on_lines")
  }
  if (is.null(own)) {
    layer
  } else {
    structure(own, period = attr(layer, "period"), declared = attr(layer, "declared"))
  }
}

# A linim has values at points along its segments. A segment with no such point takes its pixel's.
sampled_layer <- function(image) {
  lines <- read_lines(attr(image, "L"), "covariate")
  table <- attr(image, "df")
  bare <- setdiff(lines$rows, table$mapXY)
  middle <- points_along(lines$ends, bare, 0.5)
  pixels <- cell_index(image, 2, middle$y) + image$dim[1] * (cell_index(image, 1, middle$x) - 1)
  order <- order(c(table$mapXY, bare), c(table$tp, 0 * bare))
  segment <- c(table$mapXY, bare)[order]
  along <- c(table$tp, 0 * bare)[order]
  between <- (along[-1] + along[-length(along)]) / 2
  same <- diff(segment) == 0
  ends <-
    lapply(list(c(0, ifelse(same, between, 0)), c(ifelse(same, between, 1), 1)), function(own) {
    do.call(cbind, points_along(lines$ends, segment, own))
  })
  cut <- replace(lines, c("ends", "rows"), list(unname(do.call(cbind, ends)), seq_along(segment)))
  cut$crs <- crs_of(image) %||% lines$crs
  structure(line_layer(cut, c(table$values, image$v[pixels])[order], "covariate"), lines = lines)
}

local_layer <- function(f) {
  lines <- read_lines(attr(f, "L"), "covariate")
  value <- function(x, y) {
    feet <- nearest_lines(lines$ends, x, y)
    blaming("covariate", "failed when called on the network", f(x, y, feet$segment, feet$along))
  }
  on_grid <- function(grid, ...) {
    xy <- centres_in(grid, lines$crs %||% grid$source, "covariate")
    value(xy[, 1], xy[, 2])
  }
  structure(value, on_grid = on_grid, lines = lines)
}

is_attribute <- function(layer) !is.null(attr(layer, "lines"))

# Lines are a map if they have the column that predict() adds, or only one that is a number.
predicted_field <- function(x, arg) {
  if (inherits(x, c("sf", "SpatVector")) && is_lines(x)) {
    numbers <- names(Filter(is.numeric, attribute_table(x)))
    found <- c(
      grep("^(intensity|suitability)", rev(numbers), value = TRUE), numbers[length(numbers) == 1]
    )
    if (length(found) == 0) {
      stop_input(
        arg, "holds lines, but no one column of values.", "Use `as_covariate(x, field = )`."
      )
    }
    found[1]
  }
}
