# The robustness experiment of Flores and de Lamare. It runs on any series:
#   kaf compare sample_data/mackey_glass.csv --config sample_data/paper_robustness.yaml
noise: [0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.15, 0.2]  # the range is kaf's
runs: 20
train: 1500
test: 100
window: 7
jobs: 0  # every core
scale: auto  # the noise and the settings suit values of about 1

# The paper gives the bandwidth, the order and the step size of klms; the other settings are kaf's.
# A bound that is not set here is the paper's: sqrt(5) times the noise.
filters:
  lms: {step-size: 0.05}
  nlms: {step-size: 0.05, epsilon: 0.001}
  sm-nlms: {epsilon: 1}
  apa: {step-size: 0.05, epsilon: 0.1, order: 7}
  sm-apa: {epsilon: 1, order: 7}
  klms: {bandwidth: 1, step-size: 0.05}
  sm-nklms: {bandwidth: 1, epsilon: 0.0001}
  kapa2: {bandwidth: 1, step-size: 0.03, epsilon: 0.1, order: 7}
  sm-kap: {bandwidth: 1, epsilon: 0.1, order: 7}
