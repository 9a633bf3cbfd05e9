# Three CNs and two MNs. `make vagrant` builds the binary and the credentials first.
Vagrant.configure("2") do |config|
  config.vm.box = "bento/debian-12"
  config.vm.synced_folder ".", "/vagrant", disabled: true

  File.readlines(File.join(__dir__, "deploy/vagrant-nodes.txt")).grep_v(/^#/).each do |line|
    name, address, role, *settings = line.split
    config.vm.define name do |machine|
      machine.vm.hostname = name
      machine.vm.network "private_network", ip: address
      # A member node gets its own token, and never the CNs' secret.
      credential = role == "cn" ? "secret" : "#{name}.token"
      ["deploy", "dist/vagrant/cairn", "dist/vagrant/#{credential}"].each do |path|
        machine.vm.provision "file", source: path, destination: "cairn/#{File.basename(path)}"
      end
      machine.vm.provision "shell", inline: 'cd ~vagrant/cairn && sh deploy/provision.sh "$@"', args: [role, "cairn", credential, *settings]
    end
  end
end
