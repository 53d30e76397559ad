package remote

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/pem"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

func newRSAKey(t *testing.T, bits int) (key sshtest.Key, file string) {
	private, err := rsa.GenerateKey(rand.Reader, bits)
	check(t, err)
	signer, err := ssh.NewSignerFromKey(private)
	check(t, err)
	block, err := ssh.MarshalPrivateKey(private, "")
	check(t, err)
	file = filepath.Join(t.TempDir(), "key")
	check(t, os.WriteFile(file, pem.EncodeToMemory(block), 0o600))
	return sshtest.Key{Signer: signer, Comment: "rsa"}, file
}

// sha1Only signs as a client from before 2016 does.
type sha1Only struct{ ssh.Signer }

func TestWeakKeysAndSHA1SignaturesAreRefusedWithAReason(t *testing.T) {
	l := startLab(t, setUp{})
	short, shortFile := newRSAKey(t, 1024)
	long, longFile := newRSAKey(t, 2048)
	l.authorise(short.Line() + long.Line())
	_, err := sshtest.Dial(t, l.address(), ssh.PublicKeys(short.Signer))
	refused(t, err, "RSA key of 1024 bits is too weak")
	_, err = sshtest.Dial(t, l.address(), ssh.PublicKeys(sha1Only{long.Signer}))
	refused(t, err, "SHA-1")
	client, err := sshtest.Dial(t, l.address(), ssh.PublicKeys(long.Signer))
	check(t, err)
	check(t, client.Close())

	_, err = loadHostKey(shortFile)
	refused(t, err, "too weak")
	hostKey, err := loadHostKey(longFile)
	check(t, err)
	if offered := hostKey.(ssh.MultiAlgorithmSigner).Algorithms(); slices.Contains(offered, ssh.KeyAlgoRSA) {
		t.Errorf("an RSA host key signs with %v", offered)
	}
}

func TestSHA1IsNotNegotiated(t *testing.T) {
	l := startLab(t, setUp{})
	for _, weak := range []ssh.Config{
		{KeyExchanges: []string{ssh.InsecureKeyExchangeDH14SHA1}},
		{Ciphers: []string{ssh.CipherAES128CTR}, MACs: []string{ssh.HMACSHA1}},
		{Ciphers: []string{ssh.CipherAES128CTR}, MACs: []string{ssh.InsecureHMACSHA196}},
	} {
		_, err := ssh.Dial("tcp", l.address(), &ssh.ClientConfig{
			Config: weak, Auth: []ssh.AuthMethod{ssh.PublicKeys(l.desk)}, HostKeyCallback: ssh.InsecureIgnoreHostKey(),
		})
		refused(t, err, "no common algorithm")
	}
}
