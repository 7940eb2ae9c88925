#include "effect.h"

KWIN_EFFECT_FACTORY_SUPPORTED(nitsd::Effect, "metadata.json", return KWin::effects->isOpenGLCompositing();)

#include "main.moc"
