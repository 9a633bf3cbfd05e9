package login

import (
	"os"
	"os/exec"
	"runtime"
	"strings"
)

// Browser is a command that opens the address after it.
type Browser []string

// FindBrowser returns nil where there is no screen to show one on.
func FindBrowser() Browser {
	switch chosen := strings.Fields(os.Getenv("BROWSER")); {
	case len(chosen) > 0:
		return chosen
	case os.Getenv("SSH_CONNECTION") != "":
		return nil
	case runtime.GOOS == "darwin":
		return Browser{"open"}
	case os.Getenv("DISPLAY")+os.Getenv("WAYLAND_DISPLAY") != "":
		return Browser{"xdg-open"}
	}
	return nil
}

func (b Browser) open(address string) error {
	return exec.Command(b[0], append(b[1:], address)...).Start()
}
