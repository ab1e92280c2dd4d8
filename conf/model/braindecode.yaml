# A braindecode network by name, as model.net=ATCNet. `zoo list architectures` shows them.
net: null
task: any
