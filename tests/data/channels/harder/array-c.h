/* bench link */
static const double W[2][2] = { // rows are inputs
    {0.9, 0.1},
    {0.2, 0.8},
};
