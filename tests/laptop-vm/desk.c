// What `guest-setup` builds into vkms: a second output with a monitor that speaks DDC/CI, a keyboard light, and HDR.
// The files in /sys/module/vkms/parameters are their cable, their buttons and their counters.

#include "vkms_drv.h"

#include <drm/drm_atomic_helper.h>
#include <drm/drm_edid.h>
#include <drm/drm_probe_helper.h>
#include <linux/firmware.h>
#include <linux/i2c.h>
#include <linux/leds.h>
#include <linux/pci.h>

enum { UNPLUGGED, ON_OWN_BUS, ON_HUB };
enum { SOUND, DEAF, GARBLED };
enum { DDC_ADDRESS = 0x37, EDID_ADDRESS = 0x50, BRIGHTNESS = 0x10, GET = 0x01, SET = 0x03 };

static unsigned int cable, fault, brightness = 50, writes, commands, hasty_reads, stray_probes, keyboard;
module_param(fault, uint, 0644);
module_param(brightness, uint, 0644);
module_param(writes, uint, 0444);
module_param(commands, uint, 0444);
// Replies that were fetched sooner than the standard allows.
module_param(hasty_reads, uint, 0444);
// Transfers on the bus that has no monitor.
module_param(stray_probes, uint, 0444);
module_param(keyboard, uint, 0644);

static struct vkms_output output;
static const struct firmware *edid;
static u8 edid_offset, asked_code;
static ktime_t asked_at;

static u8 checksum(u8 sum, const u8 *bytes, int count)
{
    while (count--) {
        sum ^= *bytes++;
    }
    return sum;
}

static void take_command(const u8 *bytes, int count)
{
    commands++;
    if (count < 5 || bytes[0] != 0x51 || bytes[1] != 0x80 + count - 3 || checksum(DDC_ADDRESS << 1, bytes, count)) {
        return;
    }
    if (bytes[2] == GET) {
        asked_code = bytes[3];
        asked_at = ktime_get();
    } else if (bytes[2] == SET && bytes[3] == BRIGHTNESS && count == 7) {
        brightness = min(bytes[4] << 8 | bytes[5], 100);
        writes++;
    }
}

static void give_reply(u8 *bytes, int count)
{
    u8 reply[11] = {DDC_ADDRESS << 1, 0x88, 0x02, asked_code != BRIGHTNESS, asked_code, 0, 0, 100, 0, brightness};

    reply[10] = checksum(fault == GARBLED ? 0 : 0x50, reply, 10);
    hasty_reads += ktime_ms_delta(ktime_get(), asked_at) < 40;
    memset(bytes, 0, count);
    memcpy(bytes, reply, min_t(int, count, sizeof(reply)));
}

/// An adapter's `algo_data` is the place of the cable that leads to it.
static int transfer(struct i2c_adapter *bus, struct i2c_msg *messages, int count)
{
    stray_probes += !bus->algo_data;
    if (cable == UNPLUGGED || cable != (unsigned long)bus->algo_data) {
        return -ENXIO;
    }
    for (struct i2c_msg *message = messages; message < messages + count; message++) {
        const bool is_read = message->flags & I2C_M_RD;

        if (message->addr == EDID_ADDRESS && is_read) {
            for (int at = 0; at < message->len; at++) {
                message->buf[at] = edid->data[edid_offset++ % edid->size];
            }
        } else if (message->addr == EDID_ADDRESS) {
            edid_offset = message->len ? message->buf[0] : edid_offset;
        } else if (message->addr != DDC_ADDRESS || fault == DEAF) {
            return -ENXIO;
        } else if (is_read) {
            give_reply(message->buf, message->len);
        } else {
            take_command(message->buf, message->len);
        }
    }
    return count;
}

static u32 functionality(struct i2c_adapter *bus)
{
    return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = {.master_xfer = transfer, .functionality = functionality};
static struct i2c_adapter buses[] = {
    [UNPLUGGED] = {.name = "SMBus beside the monitor's"},
    [ON_OWN_BUS] = {.name = "AUX of DP-1"},
    [ON_HUB] = {.name = "DPMST"},
};

static enum drm_connector_status detect(struct drm_connector *connector, bool force)
{
    return cable == UNPLUGGED ? connector_status_disconnected : connector_status_connected;
}

static int get_modes(struct drm_connector *connector)
{
    const struct drm_edid *found = cable == UNPLUGGED ? NULL : drm_edid_read_ddc(connector, &buses[cable]);

    drm_edid_connector_update(connector, found);
    drm_edid_free(found);
    return drm_edid_connector_add_modes(connector);
}

static const struct drm_connector_funcs connector_functions = {
    .detect = detect,
    .fill_modes = drm_helper_probe_single_connector_modes,
    .destroy = drm_connector_cleanup,
    .reset = drm_atomic_helper_connector_reset,
    .atomic_duplicate_state = drm_atomic_helper_connector_duplicate_state,
    .atomic_destroy_state = drm_atomic_helper_connector_destroy_state,
};
static const struct drm_connector_helper_funcs connector_helpers = {.get_modes = get_modes};
static const struct drm_encoder_funcs encoder_functions = {.destroy = drm_encoder_cleanup};

/// On a dock's hub, as in the kernel's MST code, nothing links the connector to its bus.
static int move_cable(const char *text, const struct kernel_param *parameter)
{
    struct drm_connector *connector = &output.connector;
    int error = connector->kdev ? param_set_uint_minmax(text, parameter, UNPLUGGED, ON_HUB) : -ENODEV;

    if (error) {
        return error;
    }
    sysfs_remove_link(&connector->kdev->kobj, "ddc");
    if (cable == ON_OWN_BUS) {
        error = sysfs_create_link(&connector->kdev->kobj, &buses[cable].dev.kobj, "ddc");
    }
    mutex_lock(&connector->dev->mode_config.mutex);
    connector->funcs->fill_modes(connector, XRES_MAX, YRES_MAX);
    mutex_unlock(&connector->dev->mode_config.mutex);
    drm_kms_helper_hotplug_event(connector->dev);
    return error;
}

static const struct kernel_param_ops cable_operations = {.set = move_cable, .get = param_get_uint};
module_param_cb(cable, &cable_operations, &cable, 0644);

static void set_keyboard(struct led_classdev *led, enum led_brightness level)
{
    keyboard = level;
}

/// As with most firmware, the light's own key changes the level and tells nobody.
static enum led_brightness get_keyboard(struct led_classdev *led)
{
    return keyboard;
}

static struct led_classdev keyboard_light = {
    .name = "laptop::kbd_backlight",
    .max_brightness = 5,
    .brightness_set = set_keyboard,
    .brightness_get = get_keyboard,
};

/// A compositor offers HDR where the EDID has it too. Nothing here acts on either property.
static int allow_hdr(struct drm_connector *connector)
{
    return drm_mode_create_dp_colorspace_property(connector, 0) ?: drm_connector_attach_colorspace_property(connector)
        ?: drm_connector_attach_hdr_output_metadata_property(connector);
}

int add_desk(struct vkms_device *device);

int add_desk(struct vkms_device *device)
{
    struct drm_device *drm = &device->drm;
    struct vkms_plane *plane = vkms_plane_init(device, DRM_PLANE_TYPE_PRIMARY, 1);
    // ddcutil looks only at the buses of a display controller on PCI.
    struct pci_dev *vga = pci_get_class(PCI_CLASS_DISPLAY_VGA << 8, NULL);
    int error = PTR_ERR_OR_ZERO(plane) ?: request_firmware(&edid, "monitor.edid", drm->dev);

    for (unsigned long place = 0; place < ARRAY_SIZE(buses) && !error; place++) {
        buses[place].algo = &algorithm;
        buses[place].algo_data = (void *)place;
        buses[place].dev.parent = place == ON_OWN_BUS ? &vga->dev : drm->dev;
        error = i2c_add_adapter(&buses[place]);
    }
    error = error ?: vkms_crtc_init(drm, &output.crtc, &plane->base, NULL);
    error = error ?: drm_connector_init(drm, &output.connector, &connector_functions, DRM_MODE_CONNECTOR_DisplayPort);
    error = error ?: drm_encoder_init(drm, &output.encoder, &encoder_functions, DRM_MODE_ENCODER_TMDS, NULL);
    if (error) {
        return error;
    }
    drm_connector_helper_add(&output.connector, &connector_helpers);
    output.encoder.possible_crtcs = drm_crtc_mask(&output.crtc);
    error = drm_connector_attach_encoder(&output.connector, &output.encoder);
    error = error ?: allow_hdr(&output.connector) ?: allow_hdr(&device->output.connector);
    return error ?: led_classdev_register(drm->dev, &keyboard_light);
}
