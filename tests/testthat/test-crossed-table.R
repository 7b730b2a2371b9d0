test_that("the refusals that the cells meet are those of the package's table", {
  cells <- do.call(rbind, lapply(names(crossed_questions), function(question) {
    cells <- question_cells(question)
    cells[default_cells(cells, question), ]
  }))
  # Where several refusals apply any may be raised, so only a cell with one proves it.
  met <- lapply(cell_list(cells), expected_refusals)
  expect_setequal(unlist(met[lengths(met) == 1]), refusals$id)
})

test_that("the package's help page lists every refusal", {
  source <- test_path("..", "..", "man", "ppgof-package.Rd")
  page <- if (file.exists(source)) {
    readLines(source)
  } else {
    as.character(tools::Rd_db("ppgof")[["ppgof-package.Rd"]])
  }
  listed <- vapply(refusals$id, function(id) any(grepl(id, page, fixed = TRUE)), NA)
  expect_equal(names(which(!listed)), character())
})

test_that("every question is asked by one test", {
  lines <- unlist(lapply(dir(test_path(), "^test-crossed-", full.names = TRUE), readLines))
  asked <- sub(".*\"(.*)\".*", "\\1", grep("^  expect_crossed\\(", lines, value = TRUE))
  expect_equal(sort(asked), sort(names(crossed_questions)))
})

test_that("the default cells have every stratum and every pair of levels", {
  cells <- question_cells("effect")
  cells <- cbind(cells, chosen = default_cells(cells, "effect"))[!is_refused(cells), ]
  pairs <- utils::combn(names(crossed_factors), 2, simplify = FALSE)
  for (factors in c(pairs, list(crossed_questions$effect$strata))) {
    levels <- do.call(paste, cells[factors])
    expect_setequal(levels[cells$chosen], levels)
  }
})

test_that("a claim is a fault if it fails in most runs, and not if it fails once", {
  cell <- cell_list(question_cells("bw_spatial"))[[1]]
  withr::local_preserve_seed()
  expect_match(claim_fault(cell, function(result, trial) FALSE, TRUE), "7 runs of 7")
  expect_null(claim_fault(cell, function(result, trial) TRUE, TRUE))
})

test_that("a claim that fails in half the cells of one level is a fault of that level", {
  cells <- question_cells("effect")
  failing <- cells$kind == "belts" & cells$crs == "planar"
  faults <- group_faults(cells, lapply(failing, function(missed) c(claim = missed)))
  expect_true("effect kind = belts" %in% faults$cell)
  expect_false("effect kind = angle" %in% faults$cell)
})
