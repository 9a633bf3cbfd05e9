package chaos

import (
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// TestTheVagrantMachines provisions each machine into a directory, and runs its
// unit's command with its unit's environment, at its address.
func TestTheVagrantMachines(t *testing.T) {
	if outside(t) {
		return
	}
	net, dir, deploy := newNetwork(t), t.TempDir(), filepath.Join(testenv.Root(), "deploy")
	t.Chdir(dir)
	binary := testcluster.Binary(t)
	net.shell(binary + " secret new secret; " + binary + " token --secret-file secret --subject CN=user > user.token")
	for _, machine := range lines(t, filepath.Join(deploy, "vagrant-nodes.txt")) {
		fields := strings.Fields(machine)
		name, role, root, credential := fields[0], fields[2], filepath.Join(dir, fields[0]), "secret"
		if role == "mn" {
			credential = name + ".token"
			net.shell(binary + " token --secret-file secret --node --subject urn:node:" + name + " > " + credential)
		}
		net.shell(strings.Join(append([]string{"DESTDIR=" + root, deploy + "/provision.sh", role, binary, credential}, fields[3:]...), " "))
		command, env := net.add(netip.MustParseAddr(fields[1]).As4()[3]), []string{}
		for _, line := range lines(t, root+"/etc/systemd/system/cairn-"+role+".service") {
			switch key, value, _ := strings.Cut(strings.ReplaceAll(line, "=/", "="+root+"/"), "="); key {
			case "Environment":
				env = append(env, strings.Fields(value)...)
			case "EnvironmentFile":
				env = append(env, lines(t, value)...)
			case "ExecStart":
				command = append(command, strings.Fields(value)...)
			}
		}
		node := exec.Command(command[0], command[1:]...)
		if node.Env, node.Stderr = env, os.Stderr; node.Start() != nil {
			t.Fatal("cannot start", name)
		}
		t.Cleanup(func() { _, _ = node.Process.Kill(), node.Wait() })
	}
	testcluster.Eventually(t, "a file to get its copy on both MNs", func() error {
		return exec.Command("sh", "-ec", `export CAIRN_CN=192.168.56.13:8400 CAIRN_TOKEN_FILE=user.token
			$0 put user.token --id file; test "$($0 resolve file | wc -l)" = 2; test "$($0 status | grep -c ' up ')" = 3`, binary).Run()
	})
}

func lines(t *testing.T, path string) (list []string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			list = append(list, line)
		}
	}
	return list
}
