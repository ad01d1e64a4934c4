// Usage: dlib_krls THRESHOLD BUDGET. Predicts and then learns each value of a series with dlib's KRLS.
// Reads raw doubles. Writes the loop's CPU time, the dictionary's size and the predictions, as raw doubles.
#include <dlib/svm/krls.h>

#include <cstdio>
#include <ctime>
#include <string>
#include <vector>

constexpr long window = 7;
using Sample = dlib::matrix<double, window, 1>;  // a fixed size is dlib's fastest
using Kernel = dlib::radial_basis_kernel<Sample>;

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    std::vector<double> values, output(2);
    for (double value; std::fread(&value, sizeof value, 1, stdin);) values.push_back(value);
    output.reserve(values.size());

    dlib::krls<Kernel> filter(Kernel(1), std::stod(argv[1]), std::stoul(argv[2]));
    const std::clock_t start = std::clock();
    for (size_t t = window; t < values.size(); t++) {
        const Sample x = dlib::mat(&values[t - window], window);
        output.push_back(filter(x));
        filter.train(x, values[t]);
    }
    output[0] = double(std::clock() - start) / CLOCKS_PER_SEC;
    output[1] = filter.dictionary_size();
    std::fwrite(output.data(), sizeof(double), output.size(), stdout);
}
