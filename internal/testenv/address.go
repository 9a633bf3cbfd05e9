package testenv

import (
	"fmt"
	"net"
	"os"
	"sync/atomic"
)

var hosts, ports atomic.Int32

func free(address string) bool {
	l, err := net.Listen("tcp", address)
	return err == nil && l.Close() == nil
}

// NewHost returns a loopback address that no other test uses, where the system
// has more than one.
func NewHost() string {
	if host := fmt.Sprintf("127.%d.%d.%d", 1+os.Getpid()>>8%250, os.Getpid()&255, 1+hosts.Add(1)%250); free(host + ":0") {
		return host
	}
	return "127.0.0.1"
}

// NewAddress returns an address that is free, and that the system will not hand
// out while its node is down.
func NewAddress(host string) string {
	for {
		if address := fmt.Sprint(host, ":", 10000+(os.Getpid()*97+int(ports.Add(1)))%20000); free(address) {
			return address
		}
	}
}
