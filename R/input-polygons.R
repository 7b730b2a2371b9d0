# Polygons as a covariate or a baseline. Such a layer has `outlines`, by which pixels may be cut,
# and its `on_grid` can be given the `class` of each site: the number of the polygon that holds it.

# The value of a location: an attribute of the polygon that holds it, or else whether any does.
polygon_layer <- function(shapes, arg, field) {
  attribute <- polygon_attribute(shapes, field, arg)
  layer <- painted_layer(shapes, attribute[[1]], arg)
  # A count that all the polygons share is no covariate, but is a baseline.
  amount <- if (is.numeric(attribute[[1]])) {
    attribute
  } else {
    if (is.null(field)) count_attribute(shapes)
  }
  if (length(amount) == 1) {
    spread <- function() painted_layer(shapes, amount[[1]], arg, TRUE)
    attr(layer, "amount") <- list(name = names(amount), spread = spread)
  }
  layer
}

# If the values are `counts`, each is divided by its polygon's area.
painted_layer <- function(shapes, values, arg, counts = FALSE) {
  groups <- list(inside = TRUE)
  if (!is.null(values)) {
    empty <- if (inherits(shapes, "sf")) sf::st_is_empty(plane_geometry(shapes)) else FALSE
    values[empty] <- NA
    if (is.character(values)) values <- as_labels(values)
    groups <- split(
      seq_along(values), if (counts) seq_along(values) + 0 * values else values, drop = TRUE
    )
  }
  part <- function(rows) own_window(if (isTRUE(rows)) shapes else shapes[rows, ], arg)
  windows <- lapply(groups, part)
  crs <- crs_of(shapes)
  # The first polygon that holds a place wins.
  classes <- function(count, inside) {
    class <- rep(length(windows) + 1L, count)
    for (k in rev(seq_along(windows))) class[inside(windows[[k]])] <- k
    class
  }
  paint <- function(class, carried = identity) {
    if (is.numeric(values)) {
      areas <- if (counts) vapply(windows, function(w) spatstat.geom::area(carried(w)), 1) else 1
      return(unname(values[vapply(groups, `[`, integer(1), 1)] / areas)[class])
    }
    structure(class, levels = make.unique(c(names(groups), "outside")), class = "factor")
  }
  on_grid <- function(grid, class = NULL) {
    paint(
      class %||% classes(length(grid$pixels), function(w) sites_in(grid, w, crs, arg)),
      function(w) carried_window(w, crs %||% grid$source, grid$crs, arg)
    )
  }
  structure(
    function(x, y) paint(classes(length(x), function(w) spatstat.geom::inside.owin(x, y, w))),
    on_grid = on_grid, outlines = outlines_of(windows, crs, arg)
  )
}

# A function that gives the rings of each window on a grid; NULL if any is a mask, and has none.
outlines_of <- function(windows, crs, arg) {
  rings <- function(window, grid) {
    turned <- turned_grids(grid, window, crs, arg)
    do.call(c, c(list(list()), lapply(turned$grids, window_rings, window = turned$window)))
  }
  if (!any(vapply(windows, spatstat.geom::is.mask, NA))) {
    function(grid) unname(lapply(windows, rings, grid))
  }
}

tile_layer <- function(tiling) {
  layer <- function(x, y) spatstat.geom::tileindex(x, y, tiling)
  if (tiling$type == "image") {
    return(layer)
  }
  names <- spatstat.geom::tilenames(tiling)
  on_grid <- function(grid, class = NULL) {
    if (!is.null(class)) {
      return(factor(names[class], names))
    }
    centres <- centres_in(grid, grid$source, "covariate")
    layer(centres[, 1], centres[, 2])
  }
  outlines <- outlines_of(spatstat.geom::tiles(tiling), NULL, "covariate")
  structure(layer, on_grid = on_grid, outlines = outlines)
}

attribute_table <- function(shapes) {
  if (inherits(shapes, "sf")) {
    sf::st_drop_geometry(shapes)
  } else {
    if (isS4(shapes)) terra::values(shapes)
  }
}

# Does a name say that its numbers are totals, or that they are per unit of area? NA if neither.
names_counts <- function(name) {
  totals <- "pop|count|people|person|inhab|resid|household|total|birth|visit|record|hours|^n$|^num"
  if (grepl("dens|rate|per_|perkm|km2|sqkm|_ha$|prob|prop|share|index", name, ignore.case = TRUE)) {
    return(FALSE)
  }
  if (grepl(totals, name, ignore.case = TRUE)) TRUE else NA
}

count_attribute <- function(shapes) {
  numbers <- Filter(is.numeric, as.list(attribute_table(shapes)))
  numbers[vapply(as.character(names(numbers)), names_counts, NA) %in% TRUE]
}

# The attribute that gives each polygon's value, in a list under its name; NULL for inside against
# outside.
polygon_attribute <- function(shapes, field, arg) {
  if (!inherits(shapes, c("sf", "SpatVector"))) {
    if (!is.null(field)) stop_input("field", "needs polygons that have attributes.")
    return(NULL)
  }
  table <- attribute_table(shapes)
  if (!is.null(field)) {
    return(as.list(table[column_name(table, field, "field")]))
  }
  bookkeeping <- "^(o?f?id|objectid|gid|cat|(shape|st)?(area|leng|length)|perimeter)[0-9]*$"
  varied <- vapply(table, function(column) length(unique(column)) > 1, logical(1))
  numbers <- Filter(is.numeric, table[varied & !grepl(bookkeeping, plain_names(names(table)))])
  labels <- Filter(function(column) is.factor(column) || is.character(column), table)
  labels <- c(labels, Filter(is.logical, table[varied]))
  chosen <- if (length(labels) == 1) labels else if (length(numbers) == 1) numbers
  others <- setdiff(
    intersect(c(names(numbers), names(labels)), names(table)[varied]), names(chosen)
  )
  if (length(others) > 0) {
    used <- if (is.null(chosen)) {
      "inside against outside"
    } else {
      "their attribute {.val {names(chosen)}}"
    }
    warn_user(
      paste("The polygons of `{arg}` are read as", used, "and not by {.val {others}}."),
      "Choose an attribute with `as_covariate(x, field = )`."
    )
  }
  if (!is.null(chosen)) as.list(chosen)
}

declared_counts <- function(layer, counts) {
  check_flag(counts, "counts")
  amount <- attr(layer, "amount")
  check_unused(c(counts = is.null(amount)), "unless `x` has polygons with a number; give `field`")
  if (counts) amount$spread() else structure(layer, amount = NULL)
}

# A baseline is per unit of area, but polygons mostly hold totals.
per_unit_area <- function(layer) {
  amount <- attr(layer, "amount")
  counts <- if (is.null(amount)) FALSE else names_counts(amount$name)
  if (isTRUE(counts)) {
    tell_user(
      "The {.val {amount$name}} of `baseline` is a count, and is spread over each polygon's area."
    )
    return(amount$spread())
  }
  if (is.na(counts)) {
    warn_user(
      "The {.val {amount$name}} of `baseline` is taken as a density, per unit of area.",
      paste(
        "If it is each polygon's total, use `as_covariate(x, counts = TRUE)`; if not,",
        "`counts = FALSE`."
      )
    )
  }
  layer
}
