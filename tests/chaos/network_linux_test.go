package chaos

import (
	"fmt"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/cairn-federation/cairn/testcluster"
)

// network routes IP packets between namespaces through this process, which can
// so drop or delay them in one direction. Host 1 is this namespace, where the
// clients and member nodes are.
type network struct {
	t     *testing.T
	mu    sync.Mutex
	hosts map[byte]chan packet
	cut   map[[2]byte]bool
	delay time.Duration // between CNs
}

type packet struct {
	data []byte
	due  time.Time
}

const clientHost = 1

func address(host byte, port int) string { return fmt.Sprintf("192.168.56.%d:%d", host, port) }

func newNetwork(t *testing.T) *network {
	n := &network{t: t, hosts: map[byte]chan packet{}}
	n.shell("mount -t tmpfs none /run && ip link set lo up")
	n.add(clientHost)
	return n
}

func (n *network) shell(script string) {
	if output, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
		n.t.Fatalf("%s: %v\n%s", script, err, output)
	}
}

// add makes a host, and returns the command that runs another on it.
func (n *network) add(host byte) []string {
	name := fmt.Sprint("host", host)
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		n.t.Fatal("open /dev/net/tun:", err)
	}
	request, _ := unix.NewIfreq(name) // the name is short
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		n.t.Fatal(err)
	}
	ip := "ip"
	if host != clientHost {
		n.shell(fmt.Sprintf("ip netns add %s; ip link set %[1]s netns %[1]s; ip -n %[1]s link set lo up", name))
		ip += " -n " + name
	}
	n.shell(fmt.Sprintf("%s addr add 192.168.56.%d/24 dev %s; %[1]s link set %[3]s mtu 32000 up", ip, host, name))
	device, inbox := os.NewFile(uintptr(fd), name), make(chan packet, 4096)
	n.mu.Lock()
	n.hosts[host] = inbox
	n.mu.Unlock()
	go n.route(host, device)
	go func() {
		for p := range inbox {
			time.Sleep(time.Until(p.due))
			_, _ = device.Write(p.data) // a network may lose packets
		}
	}()
	return []string{"nsenter", "--net=/run/netns/" + name}
}

// place gives a CN a host of its own.
func (n *network) place(cn *testcluster.Node, host byte) {
	cn.Address, cn.Peer, cn.Gossip, cn.Under = address(host, 8400), address(host, 8401), address(host, 8402), n.add(host)
}

func (n *network) route(from byte, device *os.File) {
	buffer := make([]byte, 1<<16)
	for {
		size, err := device.Read(buffer)
		if err != nil {
			return
		}
		if size < 20 || buffer[0]>>4 != 4 {
			continue
		}
		to, p := buffer[19], packet{append([]byte(nil), buffer[:size]...), time.Now()}
		n.mu.Lock()
		if from != clientHost && to != clientHost {
			p.due = p.due.Add(n.delay)
		}
		if !n.cut[[2]byte{from, to}] {
			select {
			case n.hosts[to] <- p:
			default:
			}
		}
		n.mu.Unlock()
	}
}

// set replaces the faults: these directed links are cut, and the rest delayed.
func (n *network) set(delay time.Duration, cut ...[2]byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.delay, n.cut = delay, map[[2]byte]bool{}
	for _, link := range cut {
		n.cut[link] = true
	}
}
